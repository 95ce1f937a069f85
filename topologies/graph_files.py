"""Reads GraphML, GML and edge lists into networkx graphs."""

import ast
import contextlib
import re
import unicodedata
import warnings
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from cellmodel import limits
from cellmodel.errors import InputError, suggest
from cellmodel.tabular import SEPARATORS, Header, parse_decimal, split_line
from cellmodel.text import read_text
from topologies.attributes import GML_START, end_columns, header_of, rows_below

# networkx reports a malformed file by whatever its parser happens to trip over.
_MALFORMED = (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError)


def read_graph(path: Path, notes: list[str]) -> nx.Graph:
    """The format is told from the text, not from the file's name."""
    guesses: list[str] = []
    text = read_text(path, guesses).strip(" ")
    declared = re.match(r"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", text)
    if guesses and declared:
        with contextlib.suppress(LookupError, UnicodeError):
            text, guesses = path.read_bytes().decode(declared[1]), []
    notes += guesses
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    try:
        if text.lstrip().startswith("<") or path.suffix.lower() == ".graphml":
            return _graphml(text.lstrip())
        if GML_START.search(text) or path.suffix.lower() == ".gml":
            return _gml(text)
        return _edge_list(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _graphml(text: str) -> nx.Graph:
    if "<!ENTITY" in text:
        raise InputError("It declares XML entities, which GraphML has no use for. Export it without them.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"It is not well-formed XML: {error}. If it is cut off, export it again.") from None
    # networkx would merge a repeated node, make up an unknown one, and drop an edge that repeats an id.
    nodes = Counter(node.get("id", "") for node in root.iterfind(".//{*}node"))
    if repeated := [name for name, count in nodes.items() if count > 1]:
        raise InputError(f"Two nodes have the id {repeated[0]!r}. Give each its own.")
    for number, edge in enumerate(root.iterfind(".//{*}edge")):
        edge.set("id", f"e{number}")
        for end in (edge.get("source", ""), edge.get("target", "")):
            if end not in nodes:
                raise InputError(f"An edge names the unknown node {end!r}. {suggest(end, nodes)}")
    for key in root.iterfind(".//{*}key"):  # values are read later, with their units and decimal commas
        if not key.get("yfiles.type"):
            key.attrib |= {"attr.type": "string", "attr.name": key.get("attr.name") or key.get("id", "")}
    if root.tag == "graphml":
        root.set("xmlns", nx.GraphMLReader.NS_GRAPHML)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(ElementTree.tostring(root, "unicode"), force_multigraph=True)
    except _MALFORMED as error:
        raise InputError(f"It is not valid GraphML: {error}. Export it again.") from None
    if len(graph) != len(nodes):
        raise InputError("It holds several graphs, or graphs within nodes. Export one flat graph.")
    for rows, kind in ((graph.nodes.values(), "node"), (graph.edges.values(), "edge")):
        for attributes in rows:
            attributes |= graph.graph.get(f"{kind}_default", {}) | attributes
    return graph


def _gml(text: str) -> nx.Graph:
    # Real files repeat edges and labels without saying so.
    text = re.sub(r"^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1, flags=re.MULTILINE)
    try:
        return nx.parse_gml(text.split("\n"), label=None)
    except _MALFORMED as error:
        raise InputError(f"It is not valid GML: {error}. Correct that, or export it again.") from None


def _edge_list(text: str) -> nx.Graph:
    lines = text.split("\n")
    header = header_of([line.lstrip("#%") for line in lines], lambda names: len(end_columns(names)))
    text = "\n".join("" if line.lstrip().startswith(("#", "%")) else line for line in lines)
    if header and header.separator == " ":  # a remark such as "links from north to south" is no header
        below = text.split("\n")[header.line :]
        header = header if any(len(split_line(line, " ")) == len(header.names) for line in below) else None
    graph = nx.MultiDiGraph()  # so that a link that is listed from both its ends is not taken for two
    for number, (line, first, second, attributes) in enumerate(_named_rows(text, header) if header else _rows(text)):
        if not first or not second:
            raise InputError(f"Line {line} does not name two stations. Complete it, or start it with #.")
        limits.LINKS.check(number // 2, "Keep a part of the graph.")  # it may list both directions
        graph.add_edges_from([(first, second, attributes)])
    return graph


def _named_rows(text: str, header: Header) -> list[tuple[int, str, str, dict[str, Any]]]:
    first, second = end_columns(header.names)
    rows = rows_below(text, header, set(range(len(header.names))) - {first, second})
    return [(line, cells[first], cells[second], dict(zip(header.names, cells, strict=False))) for line, cells in rows]


def _rows(text: str) -> list[tuple[int, str, str, dict[str, Any]]]:
    """Two stations a line, then perhaps a weight, or attributes in braces as networkx writes them."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip("".join(SEPARATORS) + '"')]

    def merit(separator: str) -> tuple[int, int]:
        edges = [edge for _, line in lines[:200] if (edge := _edge(line, separator))]
        return len(edges), sum(bool(attributes) for *_, attributes in edges)

    separator, rows = max(SEPARATORS, key=merit), []
    for number, line in lines:
        if (edge := _edge(line, separator)) is None:
            if split_line(line, separator)[-1].lower() == "nan":
                raise InputError(f"Line {number} has a weight that is NaN. Give a number, or remove the line.")
            raise InputError(
                f"Line {number} is not two stations and perhaps a weight: {line.strip()[:60]!r}. Start a remark "
                "with #, or name the columns in a header such as source,target,bandwidth."
            )
        rows.append((number, *edge))
    if len(rows) > 2 and not rows[0][3] and all("weight" in row[3] for row in rows[1:]):
        raise InputError(f"Line {rows[0][0]} alone has no weight. If it is a title, start it with #.")
    return rows


def _edge(line: str, separator: str) -> tuple[str, str, dict[str, Any]] | None:
    ends, brace, rest = line.partition("{")
    cells = split_line(ends, separator)
    while cells and not cells[-1]:
        cells.pop()
    if brace and len(cells) == 2:
        with contextlib.suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            if isinstance(attributes := ast.literal_eval(brace + rest.strip()), dict):
                return cells[0], cells[1], attributes
    if brace or len(cells) not in (2, 3) or (cells[2:] and parse_decimal(cells[2]) is None):
        return None
    return cells[0], cells[1], {"weight": cells[2]} if cells[2:] else {}
