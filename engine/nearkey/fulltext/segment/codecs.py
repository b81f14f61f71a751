"""Compressing documents one by one with zstd, and the dictionaries that make that pay for short ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import zstandard

from nearkey_formats.fields import DecodeError

LEAST_PACKED = 56  # bytes of a record. A frame of fewer saves a handful, and takes longer than indexing them
_LEVEL = 3
_SAMPLE_SHARE = 16  # bytes of samples for each of the dictionary
_DICTIONARY_SHARE = 32  # bytes of documents likewise
_LEAST_SHARE = 8  # and for each of one that another segment has trained
_LARGEST_DICTIONARY = 64 << 10
_HELD_OUT = 8  # one sample in so many judges a dictionary, and does not train it
_WORTHWHILE = (
    0.95  # of the size that a dictionary in use gives, since frames that have it need no new packing
)


class Codec:
    """zstd with one dictionary, or with none. Threads share it."""

    def __init__(self, dictionary: bytes | None) -> None:
        self.dictionary = dictionary
        self._shared = None if dictionary is None else zstandard.ZstdCompressionDict(dictionary)
        self.idle = [self.decompressor()]  # contexts are dear to make, and serve one thread at a time

    def compress(self, records: memoryview, bounds: bytes) -> Sequence[Any]:
        """A frame for each record. `bounds` has the offset and the length of each, in 8 bytes."""
        compressor = zstandard.ZstdCompressor(_LEVEL, self._prepared, write_dict_id=False)
        pieces = memoryview(bounds).cast("Q")
        if len(pieces) > 2 * _HELD_OUT and "multi_compress_to_buffer" in zstandard.backend_features:
            batch = zstandard.BufferWithSegments(records, bounds)  # one call, which needs the GIL once
            return compressor.multi_compress_to_buffer(batch)  # type: ignore[return-value]
        spans = zip(pieces[::2], pieces[1::2], strict=True)
        return [compressor.compress(records[start : start + size]) for start, size in spans]

    def size_of(self, records: Sequence[bytes]) -> int:
        compressor = zstandard.ZstdCompressor(_LEVEL, self._prepared, write_dict_id=False)
        return sum(min(len(compressor.compress(record)), len(record)) for record in records)

    @cached_property
    def _prepared(self) -> zstandard.ZstdCompressionDict | None:
        if self.dictionary is None:
            return None
        prepared = zstandard.ZstdCompressionDict(self.dictionary)
        prepared.precompute_compress(_LEVEL)
        return prepared

    def decompressor(self) -> zstandard.ZstdDecompressor:
        try:
            return zstandard.ZstdDecompressor(self._shared)
        except zstandard.ZstdError as error:
            raise DecodeError(f"a segment's zstd dictionary cannot be read ({error})") from None


UNTRAINED = Codec(None)
_codecs: WeakValueDictionary[bytes, Codec] = WeakValueDictionary()


def codec_for(dictionary: bytes) -> Codec:
    """Segments that have the same dictionary share one codec."""
    return _codecs.get(dictionary) or _codecs.setdefault(dictionary, Codec(dictionary))


def choose_codec(
    in_use: Codec | None, size: int, unpacked: int, sample: Callable[[int], list[bytes]], most_work: int
) -> Codec:
    """For documents of some size, of which `unpacked` bytes are not yet packed by the codec that is in use.

    Without one, they are too few for a dictionary. `sample` gives records of about so many bytes in all.
    """
    if in_use is None:
        return UNTRAINED
    earned = min(size // _DICTIONARY_SHARE, most_work // (2 * _SAMPLE_SHARE), _LARGEST_DICTIONARY)
    held = len(in_use.dictionary or b"")
    if held > size // _LEAST_SHARE:
        in_use, unpacked = UNTRAINED, size
    if 2 * unpacked <= size and 4 * held >= earned:
        return in_use
    return _best_codec(sample(_SAMPLE_SHARE * max(earned, 1024)), in_use)


def _best_codec(samples: list[bytes], in_use: Codec) -> Codec:
    """One that is trained on the samples, unless the one that is in use does nearly as well."""
    if sum(map(len, samples)) < LEAST_PACKED * len(samples):
        return in_use
    judges = samples[::_HELD_OUT]
    del samples[::_HELD_OUT]
    size = min(sum(map(len, samples)) // (_SAMPLE_SHARE - 2), _LARGEST_DICTIONARY)
    try:
        trained = zstandard.train_dictionary(
            size, [*samples], k=200, d=8, f=17, steps=1, split_point=1.0, accel=4, level=_LEVEL
        )
    except zstandard.ZstdError:  # too few samples, as of a handful of long documents
        return in_use
    codec = codec_for(trained.as_bytes() + b"\1")  # so salvage can tell its end from the zeros of its page
    return codec if codec.size_of(judges) < _WORTHWHILE * in_use.size_of(judges) else in_use
