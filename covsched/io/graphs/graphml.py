"""GraphML and GML, through NetworkX."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from covsched.errors import InputError, require_known
from covsched.io.graphs.edges import UNWEIGHTED, ask_for_weight
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.numerals import is_number, parse
from covsched.io.text import parsing, read_text
from covsched.io.units import to_powers
from covsched.problems.graphs import graph_parts

_PADDED = re.compile(r"(>)\s*(true|false|[01])\s*(</(?:data|default)>)", re.IGNORECASE)


def read_graphml(path: Path, options: ReadOptions) -> Loaded:
    """Read a GraphML file that holds one graph."""
    import networkx  # slow to load

    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path, options.encoding))
    if "<!ENTITY" in text:  # a few lines of these can expand to gigabytes
        raise InputError("XML entity declarations are not supported")
    with parsing("GraphML"):
        graph = networkx.parse_graphml(_PADDED.sub(r"\1\2\3", text.strip()))
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise InputError("it holds several graphs, or nested ones; save the one that you want by itself")
    return _loaded(graph, options, "GraphML")


def read_gml(path: Path, options: ReadOptions) -> Loaded:
    """Read a GML file. Nodes are named by their labels if those are distinct, and else by their ids."""
    import networkx  # slow to load

    text = read_text(path, options.encoding).encode("ascii", "xmlcharrefreplace").decode()
    # NetworkX would read 1e-05 as 1, followed by a key called e.
    text = re.sub(
        r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][-+]?\d)', lambda found: found[1] or f"{found[2]}.0", text
    )
    with parsing("GML"):
        graph = networkx.parse_gml(text, label=None)
    labels = {node: str(data.get("label", node)) for node, data in graph.nodes(data=True)}
    if len(set(labels.values())) == len(labels):
        graph = networkx.relabel_nodes(graph, labels)
    return _loaded(graph, options, "GML")


def _loaded(graph: Any, options: ReadOptions, reading: str) -> Loaded:
    """Return the matrix of weights, the nodes' names and any cells of a NetworkX graph."""
    import networkx

    graph = networkx.relabel_nodes(graph, str)  # so that the nodes keep the file's order
    edges = graph.edges.values()
    keys = _fill_in(edges, graph.graph.get("edge_default", {})) - {"id"}
    key = options.weight_key or _any_case("weight", keys)
    if key is None and (numeric := {key for key in keys for data in edges if is_number(str(data.get(key)))}):
        raise InputError(ask_for_weight(sorted(numeric)))
    if options.weight_key:
        require_known("edge attribute", [key], [*keys, UNWEIGHTED])
    values = [1.0 if key in (None, UNWEIGHTED) else parse(str(data.get(key)).strip()) for data in edges]
    if None in values:
        raise InputError(f"edge {list(graph.edges)[values.index(None)]} has no number for {key!r}")
    for data, weight in zip(edges, to_powers(values, options), strict=True):
        data["weight"] = weight

    cell_key = _any_case("cell", _fill_in(graph.nodes.values(), graph.graph.get("node_default", {})))
    weights, cells, names = graph_parts(graph, "weight", cell_key, None, bool(options.signed), None, None)
    return Loaded(weights, reading, names, is_graph=True, cells=cells)


def _fill_in(attributes: Iterable[dict[str, Any]], defaults: dict[str, Any]) -> set[str]:
    """Give the nodes or the edges the defaults that they lack, and return the names of their attributes."""
    for data in attributes:
        data |= defaults | data
    return set().union(*attributes)


def _any_case(name: str, keys: Iterable[str]) -> str | None:
    """Return the key that spells a lower-case name in any letter case, or None."""
    return min((key for key in keys if key.lower() == name), default=None)
