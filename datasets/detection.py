"""Which format a file is in: by what only that format says, else by its name, else by its shape."""

import re

from formicary.datasets.errors import InputError
from formicary.datasets.formats.columnar import columnar_format
from formicary.datasets.formats.dimacs_binary import is_binary_dimacs
from formicary.datasets.parsing.numbers import looks_numeric
from formicary.datasets.parsing.rows import is_count
from formicary.datasets.parsing.source import Source

# Each format, and the module in `formats` that reads it.
READERS = {
    "csv": "edge_table",
    "tsv": "edge_table",
    "edgelist": "edge_table",
    "networkx": "networkx_list",
    "parquet": "columnar",
    "arrow": "columnar",
    "graphml": "graphml",
    "gml": "gml",
    "pajek": "pajek",
    "mtx": "matrix_market",
    "json": "node_link",
    "tntp": "tntp",
    "dimacs": "dimacs",
    "dimacs-binary": "dimacs_binary",
    "metis": "metis",
    "mrcp": "mrcp",
    "adg": "adg",
    "tsplib": "tsplib",
    "qaplib": "qaplib",
}
_ALIASES = {
    **dict.fromkeys(("snap", "txt", "edges"), "edgelist"),
    **dict.fromkeys(("gr", "co", "clq", "col"), "dimacs"),
    **dict.fromkeys(("feather", "ipc", "formicary"), "arrow"),
    **dict.fromkeys(("tsp", "atsp"), "tsplib"),
    "clq.b": "dimacs-binary",
    "net": "pajek",
    "matrix-market": "mtx",
    "node-link": "json",
    "jsonl": "json",
}
_NOT_BY_SUFFIX = ("snap", "txt", "edges", "edgelist", "net")  # endings that many formats use
_SIGNATURES = {
    "mtx": r"\s*%%?MatrixMarket",
    "tntp": r"(?:\s*~.*\n)*+\s*<(NUMBER OF|FIRST THRU)",
    "graphml": r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|html)",
    "json": r'\s*(\{\s*["}]|\[\s*[\[{\]])',
    "networkx": r"(?:\s*#.*\n)*+\s*[^\s,;]+[ \t,;][^\s,;]+[ \t,;]\{('.*)?\}\s*\n",
    "pajek": r"(?:\s*%.*\n)*+\s*\*(vertices|network)\s",
    "gml": r"(?:\s*(?:#|Creator\s|Version\s).*\n)*+\s*graph\s*\[",
    "dimacs": r"(?:\s*(?:c\b|[#%]).*\n)*+\s*p[ \t]+(aux sp co|[a-z]+[ \t]+\d+)[ \t]+\d+\s",
    "tsplib": r"\s*(NAME|TYPE|COMMENT|DIMENSION)[ \t]*:(?s:.*)\n\s*EDGE_WEIGHT_TYPE",
}


def format_named(name: str) -> str:
    key = str(name).lower().lstrip(".")
    if (key := _ALIASES.get(key, key)) not in READERS:
        raise InputError(f"there is no format {name!r}; the formats are {', '.join(READERS)}")
    return key


def detect(source: Source) -> str:
    if kind := columnar_format(source):
        return kind
    if is_binary_dimacs(source.data):
        return "dimacs-binary"
    if not source.text or source.text.isspace():
        raise InputError("it is empty")
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, source.head, re.IGNORECASE):
            return kind
    suffix = source.suffix.lstrip(".")
    if suffix not in _NOT_BY_SUFFIX and (suffix in READERS or suffix in _ALIASES):
        return format_named(suffix)
    return _by_shape(source) or "edgelist"


def _by_shape(source: Source) -> str | None:
    """The formats that are nothing but numbers under a line of counts."""
    lines = (line.split() for line in source.head.split("\n"))
    rows = [row for row in lines if row and row[0][0] not in "#%"]
    if not rows or not all(map(is_count, rows[0])) or not all(looks_numeric(row[0]) for row in rows[:50]):
        return None
    header, body, is_whole = [int(cell) for cell in rows[0]], rows[1:], len(source.text) < 1 << 16
    widths = {len(row) for row in body}
    if len(header) == 1 or (source.suffix == ".dat" and len(header) <= 3 < max(widths, default=0)):
        is_square = sum(map(len, body)) == 2 * header[0] ** 2
        return "qaplib" if is_square or max(widths, default=0) > 3 else None
    if source.suffix == ".graph" and len(header) <= 4:
        return "metis"
    if len(header) == 2 and body:
        fits = [len(row) > 2 and row[2] == str(len(row) - 3) for row in body]
        if (all(fits) and len(body) == header[0]) or (2 * sum(fits) > len(fits) and max(widths) > 3):
            return "mrcp"
        points = [(row[0], len(row)) for row in body[: header[0]]]
        is_numbered = points and points == [(str(node), 3) for node in range(len(points))]
        if is_numbered and (len(body) == sum(header) or not is_whole):
            return "adg"
    is_ragged = len(widths | {len(header)}) > 2 and all(is_count(cell) for row in body[:50] for cell in row)
    is_listed = not is_whole or (len(body) <= header[0] and sum(map(len, body)) >= 2 * header[1])
    return "metis" if is_ragged and is_listed and len(header) <= 4 and max(widths) > 3 else None
