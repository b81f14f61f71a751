"""The containers of one snapshot or one write transaction.

Every commit finds its containers anew, so this is compiled: in Python it is a tenth of a short commit.
"""

cimport cython
from libc.stdint cimport uint8_t
from nearkey_formats.changes cimport SECTION_SIZE
from nearkey_formats.limits cimport MAX_NAME_BYTES
from nearkey_formats.page cimport CATALOG_OWNER, FILE_OWNER

from nearkey.btree.node cimport Key, Value, compare
from nearkey.btree.tree cimport Tree, tree_at
from nearkey.buffer cimport Reader, load_u16, read_bytes, reader_of, store_u16
from nearkey.containers.store cimport Store
from nearkey.pages.header cimport header_of
from nearkey.pages.view cimport View
from nearkey.pages.writer cimport PageWriter

from nearkey.containers.options import completed
from nearkey.errors import LimitError, NotFoundError, OptionError
from nearkey_formats.catalog import DESCRIPTION_KEY, TREE_KEY, Description
from nearkey_formats.fields import DecodeError
from nearkey_formats.node import NO_LINK
from nearkey_formats.page import MAX_OWNER


cdef struct Section:  # one commit's changes to one table, in the header
    const uint8_t* name
    size_t name_length
    const uint8_t* records
    size_t length


cdef enum:
    MAX_DECODED = 256

cdef dict decoded = {}  # descriptions, by their bytes


@cython.final
cdef class Catalog:
    def __init__(self, View view not None):
        self.view = view
        self.tree = tree_at(view, header_of(view).fields.catalog, CATALOG_OWNER)
        self.stores, self.amended = {}, set()
        self.next_owner = header_of(view).fields.next_owner

    cpdef describe(self, str name):
        cdef bytes key = <bytes>DESCRIPTION_KEY + name.encode()
        cdef Value value
        if not self.tree.find(key, len(key), &value):
            return None
        stored = self.tree.bytes_of(&value)
        description = decoded.get(stored)
        if description is None:
            if len(decoded) >= MAX_DECODED:
                decoded.clear()
            description = decoded[stored] = Description.decode(stored)
        return description

    def descriptions(self):
        """By name, in order."""
        found = self.tree.scan(prefix=DESCRIPTION_KEY)
        try:
            return {key[1:].decode(): Description.decode(stored) for key, stored in found}
        except UnicodeDecodeError:
            raise DecodeError("a container's name is not UTF-8") from None

    def missing(self, what, name):
        """The error for a container that is not there."""
        names = list(self.descriptions())
        listed = ", ".join(map(repr, names[:10])) + ", ..." * (len(names) > 10)
        held = f"it has {listed}" if names else "it is empty"
        return NotFoundError(f"{self.view.path} has no {what} named {name!r}; {held}")

    def create(self, name, kind, options):
        if self.next_owner >= MAX_OWNER:
            raise LimitError(f"{self.view.path} has had {MAX_OWNER:,} containers: use a backup of it")
        description = Description(kind, self.next_owner, options)
        self.next_owner += 1
        self.tree.put(DESCRIPTION_KEY + name.encode(), description.encode())
        return description

    def redescribe(self, str name, dict options):
        """Give a container other options. Its next use opens a new store, on the same tree."""
        old, store = self.describe(name), self.stores.get(name)
        if store is not None:
            store.flush()
            del self.stores[name]
        description = Description(old.kind, old.owner, options)
        self.tree.put(DESCRIPTION_KEY + name.encode(), description.encode())
        return description

    cpdef tree_of(self, str name, description):
        cdef bytes encoded = name.encode()
        cdef Tree tree = self.tree.nested(TREE_KEY + encoded, description.owner)
        if description.kind == "table":
            tree.table = encoded
            if name not in self.amended:
                if tree.writer is not None:
                    self.amended.add(name)
                give_changes(header_of(self.view).changes, tree)
        return tree

    cdef Store find_store(self, container_type, str name, dict requested, bint creating, bint strict):
        """A write creates the container. A read finds it empty until then, or if `strict`, fails."""
        kind, description = container_type._kind, self.describe(name)
        if description is None:
            options = {**container_type._defaults, **requested}
            if strict:
                raise self.missing(kind, name)
            if not creating:
                return container_type._store_type(Tree(self.view, NO_LINK, FILE_OWNER), options)
            for option in container_type._unstored_defaults:
                if options[option] == container_type._defaults[option]:
                    del options[option]
            description = self.create(name, kind, options)
        if description.kind != kind:
            raise OptionError(f"{name!r} in {self.view.path} is a {description.kind}, not a {kind}")
        return self.open_store(container_type, name, description)

    cpdef Store open_store(self, container_type, str name, description):
        if name not in self.stores:
            if description.completed is None:
                description.completed = completed(container_type, name, description.options)
            tree = self.tree_of(name, description)
            self.stores[name] = container_type._store_type(tree, description.completed)
        return self.stores[name]

    def drop(self, name):
        if isinstance(self.view, PageWriter):
            self.view.require_outermost("drop a container")
        with Store(self.tree, {}).changing():
            self.stores.pop(name, None)
            self.amended.add(name)
            self.tree.delete(TREE_KEY + name.encode())
            self.tree.delete(DESCRIPTION_KEY + name.encode())

    cpdef flush(self):
        """Put all into the trees, the changes that the header carries included."""
        self.flush_stores()
        self.merge_carried()
        self.tree.flush()

    cdef int flush_stores(self) except -1:
        for store in self.stores.values():
            store.flush()
        return 0

    cdef bytes carried_changes(self, size_t room):
        """The header's changes with this transaction's, if that is all it did and they fit; or else None."""
        cdef PageWriter writer = self.view
        cdef bytes changes = header_of(writer).changes
        cdef Tree tree
        cdef size_t length
        cdef uint8_t section[SECTION_SIZE]
        if writer.opened_space is not None:
            return None
        for tree in list(writer.buffering):
            length = tree.batch.records.size - tree.carried
            if not length:
                continue
            if tree.table is None or len(changes) + SECTION_SIZE + len(tree.table) + length > room:
                return None
            if not tree.may_be_carried():
                return None
            section[0] = len(tree.table)
            store_u16(section + 1, length)
            added = tree.batch.records.data + tree.carried
            changes = b"".join((changes, section[:SECTION_SIZE], tree.table, added[:length]))
        return changes

    cdef int merge_carried(self) except -1:
        cdef bytes changes = header_of(self.view).changes
        cdef Reader reader = reader_of(changes, len(changes))
        cdef Section section
        while next_section(&reader, &section):
            name = section.name[:section.name_length].decode("utf-8", "replace")
            if name not in self.amended:
                description = self.describe(name)
                if description is None or description.kind != "table":
                    raise DecodeError(f"the header has changes for {name!r}, which is no table")
                self.tree_of(name, description)
        return 0


cdef bint next_section(Reader* reader, Section* section) except -1:
    if reader.at == reader.end:
        return False
    cdef const uint8_t* lengths = read_bytes(reader, SECTION_SIZE)
    if lengths:
        section.name_length, section.length = lengths[0], load_u16(lengths + 1)
        section.name = read_bytes(reader, section.name_length)
        section.records = read_bytes(reader, section.length)
    if reader.failed:
        raise DecodeError("the changes in the header are cut short")
    return True


cdef int give_changes(bytes changes, Tree tree) except -1:
    cdef Reader reader = reader_of(changes, len(changes))
    cdef Section section
    while next_section(&reader, &section):
        if not compare(Key(section.name, section.name_length), Key(tree.table, len(tree.table))):
            tree.take_carried(section.records, section.length)
    return 0


cpdef str checked_name(name):
    if not isinstance(name, str):
        raise TypeError(f"a container's name is a str, not {type(name).__name__}")
    cdef bytes encoded = str.encode(name)
    if len(encoded) > MAX_NAME_BYTES:
        raise LimitError(f"a container's name may have {MAX_NAME_BYTES} bytes; this has {len(encoded)}")
    return name if type(name) is str else encoded.decode()
