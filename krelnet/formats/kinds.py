"""The table of formats, and how a file's format is told."""

import io
import re
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from krelnet.formats.request import Request
from krelnet.formats.syntax import unread
from krelnet.formats.syntax.source import Source
from krelnet.model.errors import InputError


class Format(NamedTuple):
    """`home` is the module with the format's `parse`; `options` are those that only some formats take."""

    title: str
    home: str
    suffixes: tuple[str, ...]
    options: tuple[str, ...]
    opening: str | None = None  # a pattern for how such a file starts, after its comments

    def module(self) -> ModuleType:
        return import_module(f"krelnet.formats.{self.home}")


# Both are judgements, and bear only on a file whose first lines do not tell its format.
_HEAD_CHARACTERS = 100_000  # more would see past a longer preamble, and cost every such file the time
_LEAST_TAGGED_SHARE = 0.7  # lower takes edge lists for instances; higher, instances with typos for tables

_OF_RECORDS = ("columns", "default_p_fail", "two_way")
_OF_MODELS = ("default_p_fail", "sources auto")
_XML = r"\s*+<(\?xml|!|(\w++:)?(graphml|gexf|network|RDF|osm|kml|html)\b)"
_JSON = r'\s*+(\[\s*+)?\{\s*+["}]'
# A RAW file's first line is just numbers, so look for a bus with its name in quotes soon after.
_RAW = (
    r"(?:\s++|@![^\r\n]*+)*+[01][ \t,]++[\d.]++(?:[^\r\n]*+\s++){1,60}?"
    r"""\d++[ \t,]++('[^\r\n]{0,80}?'|"[^"\r\n]*+")[ \t,]++[\d.]++[ \t,]++[1-4]\b"""
)

FORMATS = {
    "relnet": Format(
        "the instance format",
        "instance_format",
        (".relnet",),
        ("two_way",),
        r"(?:\s++|[c#][^\r\n]*+)*+p[ \t]++g(\s|$)",
    ),
    "table": Format("an edge table", "tables.edge_file", (".csv", ".tsv"), _OF_RECORDS),
    "xlsx": Format("a workbook", "tables.edge_file", (".xlsx", ".xlsm"), (*_OF_RECORDS, "sheet")),
    "graphml": Format("GraphML", "graphs.graphml", (".graphml", ".xml"), _OF_RECORDS),
    "gml": Format(
        "GML",
        "graphs.gml",
        (".gml",),
        _OF_RECORDS,
        r'(?:\s++|#[^\r\n]*+|(?:Creator|Version)\s++(?:"[^"]*+"|\S++))*+graph\s*+\[',
    ),
    "json": Format("node-link JSON", "graphs.nodelink", (".json",), _OF_RECORDS),
    "gexf": Format("GEXF", "graphs.gexf", (".gexf",), _OF_RECORDS),
    "pajek": Format(
        "a Pajek network",
        "graphs.pajek",
        (".paj",),
        _OF_RECORDS,
        r"(?i)(?:\s++|%[^\r\n]*+)*+\*(network|vertices)\s",
    ),
    "matrix": Format("an adjacency matrix", "graphs.matrix", (), _OF_RECORDS),
    "matrixmarket": Format(
        "a Matrix Market file", "graphs.matrix_market", (".mtx",), _OF_RECORDS, r"(?i)\s*+%%?MatrixMarket\s"
    ),
    "geojson": Format("GeoJSON", "gis.geojson", (".geojson",), _OF_RECORDS),
    "matpower": Format(
        "a MATPOWER case",
        "power.matpower",
        (".m",),
        _OF_MODELS,
        r"(?:\s++|[%#][^\r\n]*+)*+(function\s[^=\r\n]*+|mpc\.\w++\s*+)=",
    ),
    "psse": Format("a PSS/E case", "power.psse", (".raw",), _OF_MODELS, _RAW),
    "pandapower": Format(
        "a pandapower network", "power.pandapower", (), (*_OF_MODELS, "columns", "devices auto")
    ),
    "pypsa": Format("a PyPSA network", "power.pypsa", (), (*_OF_MODELS, "columns")),
    "epanet": Format(
        "an EPANET model",
        "water.epanet",
        (".inp",),
        _OF_MODELS,
        r"(?i)(?:\s++|;[^\r\n]*+)*+\[(TITLE|JUNCTIONS|RESERVOIRS|TANKS|PIPES|OPTIONS)\]",
    ),
    "sndlib": Format(
        "an SNDlib network",
        "telecom.sndlib",
        (),
        ("default_p_fail", "two_way"),
        r"(?:\s++|#[^\r\n]*+)*+(\?SNDlib|(META|NODES)[ \t]*+\([ \t]*+[\r\n])",
    ),
    "tntp": Format(
        "a TNTP network",
        "transport.tntp",
        (".tntp",),
        ("default_p_fail", "two_way"),
        r"(?i)(?:\s++|~[^\r\n]*+)*+<(NUMBER OF|FIRST THRU)",
    ),
}


def format_of(source: Source, request: Request) -> Format:
    """Go by the user's word, then by how the file starts, then by its extension."""
    if (named := request.input_format) is not None and named not in FORMATS:
        raise InputError(f"--input-format must be one of {', '.join(FORMATS)}, not {named!r}")
    if source.data is not None:
        return FORMATS[named or "table"]
    containers = ["pypsa"] * bool(source.folder)
    if source.archive:
        unread.refuse_archive(_names_in(source.archive))
        containers = [*_models_in(source.archive, request), "xlsx"]
    if named is not None and named not in containers and (containers or named == "xlsx"):
        raise InputError(f"the file is not {FORMATS[named].title}; leave out --input-format")
    # If the user has said which columns hold the links' ends, a table is no matrix.
    has_named_ends = "from" in request.columns and not request.add_links and request.link_table is None
    return FORMATS[
        named or "".join(containers[:1]) or _format_of_text(source.text, source.suffix, has_named_ends)
    ]


def _models_in(archive: bytes, request: Request) -> list[str]:
    """pandapower and PyPSA write their tables as the sheets of a workbook. --sheet takes just one."""
    from krelnet.formats.tables.workbook import opened

    with opened(archive) as book:
        sheets = book.sheets.keys()
        head = book.rows("bus", 1).cells[:1] if "bus" in sheets else []
    is_pandapower = bool(head) and ("vn_kv" in head[0] or "parameters" in sheets) and not head[0][0]
    if is_pandapower and "switch" in sheets and request.sheet is not None and request.input_format is None:
        raise InputError(
            "this is pandapower's workbook, whose sheet switch may open lines; leave out --sheet, "
            "or give --input-format xlsx to read one sheet by itself"
        )
    is_pypsa = "buses" in sheets and not sheets.isdisjoint(("network", "snapshots"))
    return ["pandapower"] * is_pandapower + ["pypsa"] * is_pypsa if request.sheet is None else []


def _format_of_text(text: str, suffix: str, has_named_ends: bool) -> str:
    head = text[:_HEAD_CHARACTERS]
    if re.match(_XML, text):
        return _format_of_xml(head)
    if re.match(_JSON, text):
        return _format_of_json(text, head, suffix)
    for name, form in FORMATS.items():
        if form.opening and re.match(form.opening, text):
            return name
    by_suffix = next(
        (name for name, form in FORMATS.items() if suffix in form.suffixes and name != "xlsx"), None
    )
    if by_suffix != "table" and not re.match(r"from[,\t]to\b", head):  # a node can have any name
        unread.refuse_known(unread.TEXT, head.replace("\r", "\n"), suffix)
    if by_suffix is None and _has_instance_lines(head):
        return "relnet"
    if by_suffix in (None, "table"):
        return "matrix" if not has_named_ends and FORMATS["matrix"].module().is_matrix(text) else "table"
    return by_suffix


def _format_of_xml(head: str) -> str:
    root = re.search(r"<(?:[\w.-]++:)?(\w++)", re.sub(r"(?s)<!--.*?(-->|\Z)", "", head))
    tag = root[1] if root else "graphml"
    if tag == "network" and re.search(r"sndlib\.zib\.de|<networkStructure", head):
        return "sndlib"
    if tag not in ("graphml", "gexf"):
        unread.refuse_known(unread.XML, head)
    return "gexf" if tag == "gexf" else "graphml"


def _format_of_json(text: str, head: str, suffix: str) -> str:
    """Keys may come in any order, so some are sought in the whole text."""
    unread.refuse_known(unread.JSON_WITH_NODES, head)
    if re.search(r'"nodes"\s*+:\s*+\[', text) and re.search(r'"(edges|links)"\s*+:\s*+\[', text):
        return "json"
    unread.refuse_known(unread.JSON, head)
    if '"pandapowerNet"' in text or (
        re.search(r'"bus"\s*+:\s*+[{"]', text) and re.search('vn_kv|"_class"', text)
    ):
        return "pandapower"
    return "geojson" if suffix == ".geojson" or re.search(r'"type"\s*+:\s*+"Feature', text) else "json"


def _names_in(archive: bytes) -> list[str]:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            return files.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):  # the reader will say so
        return []


def _has_instance_lines(head: str) -> bool:
    """Tell an instance with no "p g" line from an edge list whose nodes are called a, c and e."""
    rows = [words for words in map(str.split, head.splitlines()) if words and words[0][0] not in "c#"]
    if any(words == ["p", "g"] for words in rows) and any(len(words) == 4 for words in rows):
        return True
    tagged = [words for words in rows if words[0] in ("p", "T", "S", "e", "a", "v", "g")]
    telling = any(words[0] in ("e", "a") and len(words) == 4 for words in tagged)
    mostly_tagged = len(tagged) > _LEAST_TAGGED_SHARE * len(rows)
    return telling and mostly_tagged and any(words[0] in ("T", "e") for words in tagged)
