from nearkey.fulltext.index import Index
from nearkey.fulltext.query.plan import Node
from nearkey.fulltext.query.request import Request

def plan_for(request: Request, index: Index) -> Node: ...
