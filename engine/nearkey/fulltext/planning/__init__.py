"""From a query's text to a plan of weighed terms: two parsers on one planner, and correction."""

from collections.abc import Callable

from nearkey.fulltext.index import Index
from nearkey.fulltext.planning.planner import Planner
from nearkey.fulltext.planning.typed import plan_typed
from nearkey.fulltext.query.plan import EVERYTHING, NOTHING, Node, Terms
from nearkey.fulltext.query.request import AUTO, Request
from nearkey.fulltext.segment.term_sets import TermSet

Pending = list[tuple[Terms, Callable[[], TermSet]]]


def plan_in_stages(request: Request, index: Index, pending: Pending) -> Node:
    """The sets of an unfinished word are left empty, and are listed in `pending` from the nearest on."""
    synonyms = index.schema.synonyms_with(request.synonyms)
    if request.strict:
        from nearkey.fulltext.planning.expression import parse_expression

        if request.browses and not request.text.strip():
            return EVERYTHING
        return parse_expression(request.text, Planner(index, synonyms), request.typos)
    node = plan_typed(request, Planner(index, synonyms, request.ranking == AUTO), pending)
    return node if node is not None else EVERYTHING if request.browses else NOTHING


def fill(pending: Pending) -> None:
    for node, find in pending:
        node.set = find()
    pending.clear()


def plan_for(request: Request, index: Index) -> Node:
    pending: Pending = []
    node = plan_in_stages(request, index, pending)
    fill(pending)
    return node
