"""Copying a tree into another file, whatever its entries mean."""

from cpython.exc cimport PyErr_CheckSignals
from nearkey_formats.node cimport INLINE, MAX_NESTING, SUBTREE

from nearkey.btree.cursor cimport Cursor
from nearkey.btree.node cimport Key
from nearkey.btree.tree cimport Tree
from nearkey.pages.blob cimport Blob


cdef enum:
    CHUNK_BYTES = 4 << 20


def copy_tree(Tree source not None, Tree target not None):
    """Fill an empty tree. Its nodes come out full, and side by side."""
    copy_entries(source, target, 0)


cdef int copy_entries(Tree source, Tree target, size_t nesting) except -1:
    cdef Cursor cursor = source.cursor()
    cdef Blob blob
    if nesting > MAX_NESTING or target.view.page_count > 4 * <size_t>source.view.page_count + 1024:
        raise source.damaged("its tree holds itself, or reaches some page twice")
    while cursor.step():
        if cursor.value.tag == INLINE:
            target.insert(cursor.key, cursor.key_length, cursor.value.data, cursor.value.length)
        elif cursor.value.tag == SUBTREE:
            key = <bytes>cursor.key[:cursor.key_length]
            copy_entries(source.subtree(key), target.subtree(key), nesting + 1)
        else:
            blob = source.blob_of(&cursor.value)
            target.insert_chunks(Key(&cursor.key[0], cursor.key_length), blob.size, chunks_of(blob))
        PyErr_CheckSignals()
    for key, value in () if source.batch is None else source.batch.net_changes():
        if value is None:
            target.delete(key)
        else:
            target.put(key, value)
    target.flush()
    if len(target) != len(source):
        raise source.damaged(f"its tree has {len(target)} entries, not {len(source)}")
    return 0


def chunks_of(Blob blob):
    for offset in range(0, blob.size, CHUNK_BYTES):
        yield blob.read(offset, min(CHUNK_BYTES, blob.size - offset))
