from nearkey.fulltext.planning.clauses cimport Clause
from nearkey.fulltext.planning.planner cimport Planner
from nearkey.fulltext.query.plan cimport Node


cdef Node meant_by(Planner planner, Clause clause, Clause before, Clause after, typos)
cdef list joined_variants(Planner planner, str word, str joined)
