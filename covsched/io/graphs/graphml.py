"""GraphML and GML, through NetworkX."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from covsched.errors import InputError, require_known
from covsched.io.graphs.edges import UNWEIGHTED, ask_for_weight
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.numerals import parse
from covsched.io.text import parsing, read_text
from covsched.io.units import from_decibels
from covsched.problems.graphs import graph_parts

_PADDED = re.compile(r"(>)\s*(true|false|[01])\s*(</(?:data|default)>)", re.IGNORECASE)


def read_graphml(path: Path, options: ReadOptions) -> Loaded:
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
    import networkx

    graph = networkx.relabel_nodes(graph, str)  # so that the nodes keep the file's order
    edges = graph.edges(data=True)
    for *_, data in edges:
        data |= graph.graph.get("edge_default", {}) | data
    keys = {key for *_, data in edges for key in data} - {"id"}
    key = options.weight_key or _any_case("weight", keys)
    if key is None:
        numeric = {key for *_, data in edges for key in keys if parse(str(data.get(key))) is not None}
        if numeric:
            raise InputError(ask_for_weight(sorted(numeric)))
    elif key != UNWEIGHTED:
        require_known("edge attribute", [key], keys)
    for u, v, data in edges:
        value = 1.0 if key in (None, UNWEIGHTED) else parse(str(data.get(key)).strip())
        if value is None:
            raise InputError(f"edge ({u!r}, {v!r}) has no number for {key!r}")
        data["weight"] = float(from_decibels(value)) if options.db else value

    for data in graph.nodes.values():
        data |= graph.graph.get("node_default", {}) | data
    cell_key = _any_case("cell", set().union(*graph.nodes.values()))
    weights, cells, names = graph_parts(graph, "weight", cell_key, None, bool(options.signed))
    return Loaded(weights, reading, names, is_graph=True, cells=cells)


def _any_case(name: str, keys: Iterable[str]) -> str | None:
    return min((key for key in keys if key.lower() == name), default=None)
