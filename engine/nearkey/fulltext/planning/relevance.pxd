from nearkey.fulltext.planning.planner cimport Planner


cdef list add_relevance(Planner planner, list clauses, list sought, bint has_required)
cdef double brevity_of(list clauses) except -1
