"""All that a file holds, decoded by `nearkey_formats` alone."""

import zstandard

from nearkey_formats import lexicon, texts
from nearkey_formats.catalog import ZSTD_VALUE
from nearkey_formats.collection.lists import find_list
from nearkey_formats.collection.reader import open_segment
from nearkey_formats.collection.signatures import Shape, parts_of
from nearkey_formats.lexicon import reader as lexicon_reader
from nearkey_formats.lexicon import trees as lexicon_trees
from nearkey_formats.lexicon.expansion import HashTable
from nearkey_formats.lexicon.flat import decode_flat_file
from nearkey_formats.lexicon.grams import decode_lists, decode_word_lists
from nearkey_formats.lexicon.key_table import KeyTable
from nearkey_formats.lexicon.signature import Signatures
from nearkey_formats.parts import Parts
from nearkey_formats.segments import MANIFEST_KEY, decode_manifest
from nearkey_formats.tables import decode_entry


def listed(tree):
    return [Parts(tree.file.pages, tree, each) for each in decode_manifest(tree.get(MANIFEST_KEY))[1]]


def contents_of(parts):
    """By name, with nested trees as dicts."""
    return {
        name: dict(parts.subtree(name).items()) if parts.is_tree(name) else parts.read(name) for name in parts
    }


def segments(tree):
    """Of each: its count of entries, its parts, and its deleted entries' bits."""
    for parts in listed(tree):
        deleted = sum(parts.is_deleted(entry) << entry for entry in range(parts.size))
        yield parts.size, contents_of(parts), deleted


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
    for parts in listed(tree):
        reader = open_segment(parts, options["positions"])
        found, terms = list(reader.documents()), [term for term in reader.terms() if term.entry.length]
        assert reader.ids() == [id.encode() for id, _ in found]
        if terms:
            holders = {term.key: [each.document for each in reader.postings(term)] for term in terms}
            _hold_layouts_to(holders, contents_of(parts))
        yield from (pair for ordinal, pair in enumerate(found) if not parts.is_deleted(ordinal))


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
