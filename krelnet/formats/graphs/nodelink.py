"""NetworkX's node-link JSON. Its own reader merges parallel edges unless the file says "multigraph"."""

from krelnet.formats.graphs.graph import Graph
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.json_text import attribute_texts, loaded
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown, switch_of
from krelnet.model.errors import InputError


def parse(source: Source, request: Request) -> Draft:
    data = loaded(source.text)
    keys = [key for key in ("edges", "links") if isinstance(data, dict) and key in data]
    if len(keys) != 1 or not all(isinstance(data.get(key), list) for key in ("nodes", *keys)):
        raise InputError(
            'the JSON is not node-link data: it needs a list "nodes", and a list "edges" or "links"; '
            "write it with networkx.node_link_data"
        )
    nodes, edges = attribute_texts(data.pop("nodes"), "node"), attribute_texts(data.pop(keys[0]), "edge")
    if not any("id" in node for node in nodes):  # as in D3, edges then count the nodes from 0
        nodes = [{"id": str(index)} | node for index, node in enumerate(nodes)]
    graph = Graph.of_items(nodes, edges)
    graph.own = data["graph"] if isinstance(data.get("graph"), dict) else {}
    graph.unused = [
        shown(key) for key in data if key not in ("graph", "directed", "multigraph") and data[key]
    ]
    return graph.draft(request, switch_of(str(data.get("directed") or ""), "directed"))
