from nearkey.fulltext.planning.planner cimport Planner


cdef list add_relevance(Planner planner, list clauses, list sought, bint has_required)
