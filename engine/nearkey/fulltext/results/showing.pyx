"""Highlights and snippets of hits, by the plan that found them."""

from nearkey.containers.documents cimport decode_value
from nearkey.fulltext.index cimport Index
from nearkey.fulltext.planning.plans cimport plan_for
from nearkey.fulltext.query.hits cimport Hit
from nearkey.fulltext.query.request cimport Request
from nearkey.fulltext.results.highlighter cimport Highlighter
from nearkey.fulltext.results.snippets cimport Style, snippet_of
from nearkey.fulltext.segment.stored cimport StoreReader

from nearkey_formats.collection import TEXT_FIELD


def highlights(collection, hit):
    cdef bytes record
    request_of(hit)
    with collection._reading() as store:
        record = current_record(collection, store, hit)
        highlighter = highlighter_for(hit._request, store.index())
    paths = paths_of(decode_value(record, len(record)))
    with highlighter:
        return [(paths[value], start, end) for value, start, end in highlighter.highlights(record)]


def snippet(collection, hit, width, marks, escape):
    cdef Style style = Style.__new__(Style, width, marks, escape)
    cdef Request request = request_of(hit)
    with collection._reading() as store:
        record, highlighter = current_record(collection, store, hit), highlighter_for(request, store.index())
    return snippet_of(highlighter, record, style)


def snippets(collection, hits, width, marks, escape):
    """Of the documents that were found. Hits that have those need no snapshot."""
    cdef Style style = Style(width, marks, escape)
    cdef list records = [(<Hit>hit)._record if request_of(hit).planned is not None else None for hit in hits]
    cdef Hit each
    if None in records:
        with collection._reading() as store:
            index = store.index()
            for place, each in enumerate(hits):
                records[place] = (
                    each._record or found_record(each, index) or collection._record(store, each.id)
                )
                if (<Request>each._request).planned is None:
                    plan_in(each._request, index)
    return [
        snippet_of(highlighter_of(request_of(hit).planned or request_of(hit).replanned), record, style)
        for hit, record in zip(hits, records)
    ]


cpdef Request request_of(hit):
    if not isinstance(hit, Hit) or not isinstance((<Hit>hit)._request, Request):
        raise TypeError(f"this takes a hit that search(), query() or similar() gave, not {hit!r:.60}")
    return (<Hit>hit)._request


cdef tuple plan_in(Request request, Index index):
    """It leaves `planned` alone, which tells in which snapshot the hits' readers may be read."""
    cdef tuple planned = request.replanned
    if planned is None or planned[0] is not index.dictionary:
        planned = request.replanned = index.dictionary, plan_for(request, index), index.schema
    return planned


cdef Highlighter highlighter_of(tuple planned):
    return Highlighter.__new__(Highlighter, planned[1], planned[2].highlighters)


cdef Highlighter highlighter_for(Request request, Index index):
    """The query is planned again only if the index has changed, as a word may then stand for others."""
    cdef tuple planned = request.planned
    if planned is None or planned[0] is not index.dictionary:
        planned = plan_in(request, index)
    return highlighter_of(planned)


cdef bytes current_record(collection, store, Hit hit):
    """In the snapshot in which it was found, a hit says where its document is."""
    cdef tuple planned = (<Request>hit._request).planned
    if hit._reader is not None and planned is not None and planned[0] is (<Index>store.index()).dictionary:
        return hit._record or (<StoreReader?>hit._reader.documents).record(hit._ordinal)
    return collection._record(store, hit.id)


cdef bytes found_record(Hit hit, Index index):
    """That of the very document that was found, if its segment is in memory or has not been merged since."""
    if hit._reader is None:
        return None
    if hit._reader.parts.in_memory:
        return hit._reader.documents.record(hit._ordinal)
    for reader in index.readers:
        if reader.parts.number == hit._reader.parts.number and hit._ordinal < reader.size:
            return reader.documents.record(hit._ordinal) if reader.ids.get(hit._ordinal) == hit.id else None
    return None


cdef list paths_of(document):
    """That of each string and number: its field with the index of each list on the way, as in `tags.0`."""
    return [TEXT_FIELD] if isinstance(document, str) else list(paths_in(document, ()))


def paths_in(value, tuple path):
    if isinstance(value, (dict, list)):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from paths_in(member, (*path, str(key)))
    elif value is not None and not isinstance(value, bool):
        yield ".".join(path)
