cimport cython

from nearkey.fulltext.query.plan cimport Node


@cython.final
cdef class Clause:
    cdef tuple spellings  # one word, or those of a phrase
    cdef Py_UCS4 sign  # + or -, or else a space
    cdef bint quoted
    cdef bint linked  # to the clause before, with no space between them
    cdef bint unspaced  # characters of a script that shows no words
    cdef bint unfinished  # its last word is still being typed
    cdef bint emoji
    cdef str signed  # the word with its signs, as in C++; or None
    cdef str joined  # the run of linked words that it is in, as one word; or None

    # What planning finds.
    cdef bint is_stop_word
    cdef int times
    cdef Node node
    cdef int group  # the place of its node among the optional ones, or -1


cdef list read_clauses(str text, bint operators, bint prefix, bint aliases, bint dotless)
