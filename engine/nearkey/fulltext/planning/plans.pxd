from nearkey.fulltext.index cimport Index
from nearkey.fulltext.query.plan cimport Node
from nearkey.fulltext.query.request cimport Request


cdef Node plan_in_stages(Request request, Index index, list pending)
cdef int fill(list pending) except -1
cpdef Node plan_for(Request request, Index index)
