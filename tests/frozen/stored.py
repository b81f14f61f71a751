"""All that a file holds, decoded by `nearkey_formats` alone."""

import zstandard

from nearkey_formats import collection, lexicon, texts
from nearkey_formats.catalog import ZSTD_VALUE
from nearkey_formats.collection.frames import read_frame
from nearkey_formats.collection.lists import find_list
from nearkey_formats.collection.signatures import Shape, parts_of
from nearkey_formats.fields import FieldReader
from nearkey_formats.lexicon import reader as lexicon_reader
from nearkey_formats.lexicon import trees as lexicon_trees
from nearkey_formats.lexicon.expansion import HashTable
from nearkey_formats.lexicon.flat import decode_flat_file
from nearkey_formats.lexicon.grams import decode_lists, decode_word_lists
from nearkey_formats.lexicon.key_table import KeyTable
from nearkey_formats.lexicon.signature import Signatures
from nearkey_formats.node import SUBTREE
from nearkey_formats.postings import decode_postings
from nearkey_formats.segments import (
    CHUNK_BYTES,
    MANIFEST_KEY,
    chunk_of,
    decode_manifest,
    deletions_prefix,
    parts_prefix,
)
from nearkey_formats.tables import decode_entry


def segments(tree):
    """Of each: its count of entries, its parts with nested trees as dicts, and its deleted entries' bits."""
    values = dict(tree.items())
    for number, size, _, _ in decode_manifest(values[MANIFEST_KEY])[1]:
        parts, deleted = {}, 0
        for key, value in values.items():
            if key.startswith(parts_prefix(number)):
                content = dict(tree.subtree(key).items()) if tree.cell(key)[0] == SUBTREE else value
                parts[key.removeprefix(parts_prefix(number))] = content
            elif key.startswith(deletions_prefix(number)):
                deleted |= int.from_bytes(value, "little") << 8 * CHUNK_BYTES * chunk_of(key)
        yield size, parts, deleted


def table_items(tree, options):
    def unpack(value):
        return zstandard.decompress(value[1:]) if value[0] == ZSTD_VALUE else value[1:]

    return (decode_entry(options, key, value, unpack) for key, value in tree.items())


def lexicon_entries(tree):
    """(key, term, weight, value) of the live terms. Every index must hold just its segment's keys."""
    values = tree.subtree(lexicon.VALUES_KEY)
    for size, parts, deleted in segments(tree):
        forward = lexicon_reader.Automaton(parts[lexicon.FORWARD])
        assert lexicon_reader.keys_of({lexicon.BACKWARD: parts[lexicon.BACKWARD]}) == list(forward)
        for method in (tree.get(lexicon.METHODS_KEY) or b"").split():
            assert sorted(_keys_in(method, parts[method], forward)) == list(forward)
        for number, entry in enumerate(lexicon_reader.entries(parts, size)):
            if not deleted >> number & 1:
                yield *entry, values.get(entry.term.encode()) or b""


def _keys_in(method, part, forward):
    match method:
        case b"signature":
            return ["".join(forward.alphabet[label] for label in key) for *_, key in Signatures(part).keys]
        case b"scan":
            return decode_flat_file(part, forward)
        case b"triad-words":
            return {
                key
                for keys in decode_word_lists(KeyTable(part, forward).body, forward)[1].values()
                for key in keys
            }
        case b"expansion":
            return HashTable(part, forward).keys
        case b"bk-tree":
            return lexicon_trees.BkTree(part, forward).keys
        case b"frequency-trie":
            return lexicon_trees.VectorTree(part, forward, lexicon_trees.LETTER_COMPONENTS).keys
        case b"ngram-trie" | b"kd-tree" | b"pivot-trie":
            return lexicon_trees.VectorTree(part, forward, lexicon_trees.COMPONENTS).keys
    table = KeyTable(part, forward)
    assert decode_lists(table.body)[1]
    return table.keys


def documents(tree, options):
    """The live (id, document) pairs. Every layout must admit what the inverted file lists."""
    for size, parts, deleted in segments(tree):
        reader, found = FieldReader(parts[collection.DOCUMENTS_PART]), []
        while reader.remaining:
            found += read_frame(reader).documents
        assert collection.decode_ids(parts[collection.IDS_PART], size) == [id.encode() for id, _ in found]
        if collection.POSTINGS_PART in parts:
            _hold_layouts_to(dict(_holders(parts, options["positions"])), parts)
        yield from (pair for ordinal, pair in enumerate(found) if not deleted >> ordinal & 1)


def _holders(parts, positions):
    """Each term with the ordinals of its documents."""
    fields = collection.Summary.decode(parts[collection.SUMMARY_PART]).fields > 1
    for term, stored in parts[collection.TERMS_PART].items():
        entry = collection.TermEntry.decode(stored, positions=positions)
        reader = FieldReader(parts[collection.POSTINGS_PART], entry.offset)
        data, places = reader.take(entry.length), reader.take(entry.positions_length) if positions else None
        yield term, [each.document for each in decode_postings(data, places, entry.documents, fields=fields)]


def _hold_layouts_to(holders, parts):
    for layout in "signatures", "slices", "blocked-slices":
        bits, shape, order = map(parts.get, parts_of(layout))
        if shape:
            shape, order = Shape.decode(shape), texts.decode_numbers(order)
            places = {order[place[0]]: place for place in shape.places()}
            bits_of = shape.string_bits if layout == "signatures" else shape.sliced_bits
            for term, ordinals in holders.items():
                wanted = [bit for each in ordinals for bit in bits_of(term, len(ordinals), places[each])]
                assert wanted and all(bits[bit // 8] >> bit % 8 & 1 for bit in wanted)
    if b"blocks" in parts:
        starts = texts.decode_numbers(parts[b"blocks.starts"])
        for term, ordinals in holders.items():
            blocks = [range(*starts[block : block + 2]) for block, _ in find_list(parts[b"blocks"], term)]
            assert all(any(each in block for block in blocks) for each in ordinals)
    if b"clusters" in parts:
        order = texts.decode_numbers(parts[b"clusters.order"])
        assert sorted(order) == list(range(texts.decode_numbers(parts[b"clusters.starts"])[-1]))
        assert any(find_list(parts[b"clusters"], term) for term in holders)


def text_items(tree):
    """The live (id, text) pairs. The suffixes must be in order, and the buckets must share out the leaves."""
    for _, parts, deleted in segments(tree):
        alphabet = texts.decode_numbers(parts[texts.ALPHABET_PART])
        assert texts.decode_tail(parts[texts.LETTERS_PART]).alphabet == alphabet
        letters = parts[texts.LETTERS_PART][: -texts.tail_size(len(alphabet))]
        codes = lexicon_reader.numbers(letters, len(letters) // texts.code_width(len(alphabet)))
        suffixes = sorted(range(len(codes)), key=lambda start: codes[start:])
        assert texts.decode_numbers(parts[texts.SUFFIXES_PART]) == suffixes
        sizes = [node.size for node in texts.decode_nodes(parts.get(texts.NODES_PART, b"")) if node.is_bucket]
        assert sum(sizes) == len(texts.decode_leaves(parts.get(texts.LEAVES_PART, b"")))
        yield from ((id, text) for entry, id, text in texts.decode_texts(parts) if not deleted >> entry & 1)
