cimport cython

from nearkey.btree.tree cimport Tree
from nearkey.containers.store cimport Store
from nearkey.pages.view cimport View


@cython.final
cdef class Catalog:
    cdef readonly View view
    cdef readonly Tree tree
    cdef readonly dict stores  # those that have been opened
    cdef readonly object next_owner
    cdef set amended  # in a write transaction, the tables that have been given their carried changes

    cpdef describe(self, str name)
    cpdef tree_of(self, str name, description)
    cdef Store find_store(self, container_type, str name, dict requested, bint creating, bint strict)
    cpdef Store open_store(self, container_type, str name, description)
    cpdef flush(self)
    cdef int flush_stores(self) except -1
    cdef bytes carried_changes(self, size_t room)
    cdef int merge_carried(self) except -1


cpdef str checked_name(name)
