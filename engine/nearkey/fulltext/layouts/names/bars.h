/* Finding the names whose sums of weights clear a bar: 32 at a time with AVX2, where there is that. */
#ifndef NEARKEY_BARS_H
#define NEARKEY_BARS_H

#include <stddef.h>
#include <stdint.h>

#include "nearkey/cpu.h"

/* A sum clears it by being at least `floor`, and at least `root * slope / 256 - unread`, or 255 - unread. */
typedef struct {
    uint8_t floor, unread;
    uint16_t slope; /* below 2^15 */
} nk_bar;

/* The first block of 64 names from `block` on of which any clears the bar, with a bit for each that does;
   or else `blocks`. */
typedef size_t nk_finder(nk_bar bar, const uint8_t *sums, const uint8_t *roots, size_t block, size_t blocks,
                         uint64_t *clear);

static inline uint8_t nk_clears(nk_bar bar, uint8_t sum, uint8_t root) {
    uint16_t share = (uint16_t)((uint32_t)(uint16_t)(root << 8) * bar.slope >> 16);
    return (sum >= bar.floor) & ((uint16_t)(sum + bar.unread) >= (share < 255 ? share : 255));
}

static size_t nk_next_block_portable(nk_bar bar, const uint8_t *sums, const uint8_t *roots, size_t block,
                                     size_t blocks, uint64_t *clear) {
    for (; block < blocks; block++) {
        const uint8_t *sum = sums + 64 * block, *root = roots + 64 * block;
        uint8_t any = 0;
        for (size_t at = 0; at < 64; at++) any |= nk_clears(bar, sum[at], root[at]); /* compilers vectorise it */
        if (!any) continue;
        *clear = 0;
        for (size_t at = 0; at < 64; at++) *clear |= (uint64_t)nk_clears(bar, sum[at], root[at]) << at;
        break;
    }
    return block;
}

static nk_finder *nk_next_block = nk_next_block_portable;

#if defined(__x86_64__)
#include <immintrin.h>

__attribute__((target("avx2"))) static inline uint32_t nk_clearing(nk_bar bar, const uint8_t *sums,
                                                                   const uint8_t *roots) {
    __m256i zero = _mm256_setzero_si256(), slope = _mm256_set1_epi16((short)bar.slope);
    __m256i sum = _mm256_loadu_si256((const __m256i *)sums), root = _mm256_loadu_si256((const __m256i *)roots);
    __m256i needed = _mm256_packus_epi16(_mm256_mulhi_epu16(_mm256_unpacklo_epi8(zero, root), slope),
                                         _mm256_mulhi_epu16(_mm256_unpackhi_epi8(zero, root), slope));
    needed = _mm256_subs_epu8(needed, _mm256_set1_epi8((char)bar.unread));
    needed = _mm256_max_epu8(needed, _mm256_set1_epi8((char)bar.floor));
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_max_epu8(needed, sum), sum));
}

__attribute__((target("avx2"))) static size_t nk_next_block_avx2(nk_bar bar, const uint8_t *sums,
                                                                 const uint8_t *roots, size_t block,
                                                                 size_t blocks, uint64_t *clear) {
    for (; block < blocks; block++) {
        const uint8_t *sum = sums + 64 * block, *root = roots + 64 * block;
        uint64_t bits = nk_clearing(bar, sum, root) | (uint64_t)nk_clearing(bar, sum + 32, root + 32) << 32;
        if (bits) {
            *clear = bits;
            break;
        }
    }
    return block;
}
#endif

static void nk_bars_choose(void) {
#if defined(__x86_64__)
    if (NK_X86_HAS("avx2")) nk_next_block = nk_next_block_avx2;
#endif
}

#endif
