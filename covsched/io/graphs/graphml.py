"""GraphML and GML, through NetworkX."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from covsched.errors import InputError, require_known
from covsched.io.graphs.edges import UNWEIGHTED, ask_for_weight
from covsched.io.libraries import library
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.numerals import parse
from covsched.io.text import parsing, read_text
from covsched.io.units import from_decibels
from covsched.problems.graphs import graph_parts

_PADDED = re.compile(r"(>)\s*(true|false|[01])\s*(</(?:data|default)>)", re.IGNORECASE)


def read_graphml(path: Path, options: ReadOptions) -> Loaded:
    networkx = library("networkx")
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path, options.encoding))
    if "<!ENTITY" in text:  # a few lines of these can expand to gigabytes
        raise InputError("XML entity declarations are not supported")
    with parsing("GraphML"):
        graph = networkx.parse_graphml(_PADDED.sub(r"\1\2\3", text.strip()))
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise InputError("it holds several graphs, or nested ones; save the one that you want by itself")
    return _loaded(graph, options, "GraphML")


def read_gml(path: Path, options: ReadOptions) -> Loaded:
    networkx = library("networkx")
    text = read_text(path, options.encoding).encode("ascii", "xmlcharrefreplace").decode()
    # NetworkX would read 1e-05 as 1, followed by a key called e.
    text = re.sub(
        r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][-+]?\d)', lambda found: found[1] or f"{found[2]}.0", text
    )
    with parsing("GML"):
        graph = networkx.parse_gml(text, label=None)
    labels = {node: data.get("label", node) for node, data in graph.nodes(data=True)}
    is_named = len(set(map(str, labels.values()))) == len(labels)
    return _loaded(
        networkx.relabel_nodes(graph, {n: str(labels[n]) for n in graph}) if is_named else graph,
        options,
        "GML",
    )


def _loaded(graph: Any, options: ReadOptions, reading: str) -> Loaded:
    edge_defaults = graph.graph.get("edge_default", {})
    node_defaults = graph.graph.get("node_default", {})
    edges = [(u, v, data, edge_defaults | data) for u, v, data in graph.edges(data=True)]
    keys = {key for *_, attributes in edges for key in attributes} - {"id"}
    key = options.weight_key or _any_case("weight", keys)
    numeric = {k for *_, data in edges for k in keys & set(data) if parse(str(data[k])) is not None}
    if key is None and numeric:
        raise InputError(ask_for_weight(sorted(numeric)))
    if key == UNWEIGHTED:
        key = None
    elif key is not None:
        require_known("edge attribute", [key], keys)
    for u, v, data, attributes in edges:
        value = 1.0 if key is None else parse(str(attributes.get(key)).strip())
        if value is None:
            raise InputError(f"edge ({u!r}, {v!r}) has no number for {key!r}")
        data["weight"] = float(from_decibels(value)) if options.db else value

    nodes = {node: node_defaults | data for node, data in graph.nodes(data=True)}
    cell_key = _any_case("cell", {key for data in nodes.values() for key in data})
    cells = {node: data[cell_key] for node, data in nodes.items() if cell_key in data} if cell_key else None
    in_order = library("networkx").relabel_nodes(graph, str)  # as in the file
    weights, _, names = graph_parts(in_order, "weight", None, None, bool(options.signed))
    if cells is not None and len(cells) < len(nodes):
        raise InputError(f"node {next(node for node in nodes if node not in cells)!r} has no {cell_key!r}")
    labels = list(cells.values()) if cells else None
    return Loaded(weights, reading, names, is_graph=True, cells=labels)


def _any_case(name: str, keys: Iterable[str]) -> str | None:
    return min((key for key in keys if key.lower() == name), default=None)
