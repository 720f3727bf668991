"""Formats that we know and do not read, and how to convert each."""

import re
from typing import NamedTuple

from krelnet.model.errors import InputError


class Unread(NamedTuple):
    """A format is known by a pattern in the file's head, or, where it has none, by its extension."""

    title: str
    remedy: str
    pattern: str | None = None
    suffixes: tuple[str, ...] = ()

    def refusal(self) -> InputError:
        return InputError(f"the file is {self.title}, which krelnet does not read; {self.remedy}")


_TO_GEOJSON = "convert its lines to GeoJSON, as with: ogr2ogr -t_srs EPSG:4326 lines.geojson FILE"
_TO_TABLE = "export its lines as a CSV table with the columns from and to"
_TO_RAW = "save the case as PSS/E RAW, version 33 or 35"
_TO_CSV = "save it as .xlsx or .csv"
_BY_GEPHI = "open it in Gephi, and export it as GraphML"
_BY_POWSYBL = "convert it with pypowsybl, and export its lines and transformers as CSV tables"
_BY_OSMNX = "load it with OSMnx (graph_from_xml), and write it with save_graphml"
_BY_PYPSA = "if it is a PyPSA network, write it with export_to_csv_folder and give that folder"
_UNPACK = "unpack it first"

# Patterns for a binary file's first bytes, read as Latin-1.
_BINARY = [
    Unread("an old (.xls) or encrypted Excel workbook", _TO_CSV, r"\xd0\xcf\x11\xe0"),
    Unread("a binary MATLAB file", "save the case as .m with MATPOWER's savecase", r"MATLAB \d\.\d MAT"),
    Unread("compressed with xz", _UNPACK, r"\xfd7zXZ"),
    Unread("compressed with bzip2", _UNPACK, r"BZh\d1AY"),
    Unread("compressed with Zstandard", _UNPACK, r"\x28\xb5\x2f\xfd"),
    Unread("a 7-Zip or RAR archive", _UNPACK, r"7z\xbc\xaf|Rar!\x1a"),
    Unread("a tar archive", _UNPACK, r"(?s).{256}\0ustar"),
    Unread("an ESRI shapefile", _TO_GEOJSON, r"\0\0\x27\x0a"),
    Unread("a GeoPackage", _TO_GEOJSON, r"(?s)SQLite format 3\0.{52}GP"),
    Unread("an SQLite database", _TO_TABLE, r"SQLite format 3\0"),
    Unread("an Access database", _TO_TABLE, r"\0\x01\0\0Standard "),
    Unread("FlatGeobuf", _TO_GEOJSON, r"fgb\x03"),
    Unread("netCDF or HDF5", _BY_PYPSA, r"\x89HDF|CDF[\x01\x02\x05]"),
    Unread("a Parquet or Arrow table", "write it as CSV, as with pandas", r"PAR1\x15|ARROW1\0"),
    Unread("a NumPy array", "write it with numpy.savetxt, as an adjacency matrix", r"\x93NUMPY"),
    Unread(
        "a Python pickle",
        "if you trust it, load it yourself, and write it as GraphML or with pandapower's to_json",
        r"\x80[\x02-\x05]",
    ),
    Unread("OpenStreetMap PBF", f"convert it to .osm with osmium, {_BY_OSMNX}", r"(?s)\0\0\0.\n\tOSMHeader"),
    Unread("a saved PSS/E case", _TO_RAW, r"FuP_pHyS"),
    Unread("a binary EPANET project", "export the network from EPANET as .inp", r"(?s).{0,4}<EPANET2>"),
    Unread("an AutoCAD drawing", _TO_GEOJSON, r"AC10\d\d\0"),
    Unread("a PDF document", _TO_TABLE, r"%PDF-"),
]
_BINARY_SUFFIXES = [
    Unread("part of an ESRI shapefile", _TO_GEOJSON, suffixes=(".dbf", ".shx", ".shp")),
    Unread("a saved PSS/E case", _TO_RAW, suffixes=(".sav",)),
    Unread("a PowerWorld case", _TO_RAW, suffixes=(".pwb",)),
    Unread("a DIgSILENT PowerFactory project", _TO_RAW, suffixes=(".pfd", ".dz")),
]
# Patterns for the names of the files in a zip archive.
_ARCHIVES = [
    Unread("a zipped ESRI shapefile", f"unpack it, and {_TO_GEOJSON}", r"(?im)\.shp$"),
    Unread("KMZ", _TO_GEOJSON, r"(?im)\.kml$"),
    Unread("a zipped PyPSA folder", "unpack it, and give the folder", r"(?m)(^|/)buses\.csv$"),
    Unread("a zipped CIM/CGMES model", _BY_POWSYBL, r"(?m)_EQ(_.*)?\.xml$"),
    Unread("an OpenDocument spreadsheet", _TO_CSV, r"(?m)^content\.xml$"),
    Unread("a binary Excel workbook (.xlsb)", _TO_CSV, r"(?m)^xl/workbook\.bin$"),
    Unread("a NumPy or SciPy archive", "write the matrix with scipy.io.mmwrite", r"(?m)\.npy$"),
]
# Patterns that are searched for in XML.
XML = [
    Unread("CIM/CGMES", f"{_BY_POWSYBL}; or with pandapower's cim2pp, then to_json", r"iec\.ch/TC57|<cim:"),
    Unread("a PowSyBl network (XIIDM)", _BY_POWSYBL, r"<iidm:|/schema/iidm/"),
    Unread("OpenStreetMap XML", _BY_OSMNX, r"<osm[\s>]"),
    Unread("KML", _TO_GEOJSON, r"<kml[\s>]"),
    Unread("GPX", _TO_GEOJSON, r"<gpx[\s>]"),
    Unread("Geography Markup Language", _TO_GEOJSON, r"opengis\.net/gml"),
    Unread("an Excel 2003 XML workbook", _TO_CSV, r"schemas-microsoft-com:office:spreadsheet"),
    Unread("XGMML", "open it in Cytoscape, and export it as GraphML", r"cs\.rpi\.edu/XGMML"),
    Unread("a SUMO network", "export its edges as CSV with SUMO's xml2csv", r"<net[\s>]"),
    Unread("a MATSim network", _TO_TABLE, r"matsim\.org"),
    Unread("a web page (HTML)", "download the file itself, not the page that shows it", r"(?i)<html[\s>]"),
]
# Patterns that are searched for in any JSON, and then in JSON that has no lists of nodes and links.
JSON_WITH_NODES = [
    Unread(
        "a WNTR water model",
        "write it with wntr.network.write_inpfile",
        r'"version"\s*+:\s*+"wntr-|"comment"\s*+:\s*+"WaterNetworkModel',
    ),
    Unread(
        "Cytoscape JSON",
        "load it with networkx.cytoscape_graph, and write GraphML",
        r'"elements"\s*+:\s*+\{\s*+"(nodes|edges)"',
    ),
]
JSON = [
    Unread("a pandapipes network", _TO_TABLE, r'"pandapipesNet"'),
    Unread("PSS/E RAWX", _TO_RAW, r'"caseid"\s*+:'),
    Unread("a GeoJSON sequence", _TO_GEOJSON, r'\A(?=[^\n]*?"Feature")\{[^\r\n]*+(?<=\})\r?\n\{'),
    Unread("TopoJSON", _TO_GEOJSON, r'"type"\s*+:\s*+"Topology"'),
    Unread("Esri JSON", _TO_GEOJSON, r'"esriGeometry'),
    Unread("a PowerModels case", "write it with export_matpower", r'"f_bus"\s*+:|"per_unit"\s*+:'),
    Unread("a power-grid-model data set", _TO_TABLE, r'"is_batch"\s*+:'),
]
# Patterns that are searched for in any other text.
TEXT = [
    Unread(
        "an OpenDSS script",
        "run it in OpenDSS, and export the buses of its lines and transformers as a CSV table from,to",
        r'(?im)^[ \t]*+(new[ \t]++(object=)?"?(circuit|line|linecode|transformer|load)\.\S'
        r"|(redirect|compile)\s.*\.dss\b)",
    ),
    Unread(
        "a Graphviz DOT graph",
        "load it with networkx.nx_pydot.read_dot, and write it with write_graphml",
        r"""(?is)\A(\s++|(//|\#)[^\n\r]*+|/\*.*?\*/)*+(strict\s++)?(di)?graph\b\s*+("[^"]*+"|[\w.]*+)\s*+\{""",
    ),
    Unread(
        "a ProbLog program",
        "list its edges as a CSV table with the columns from, to and p_work",
        r"(?m)^[ \t]*+[\d./]++[ \t]*+::[ \t]*+[a-z]\w*+\(",
    ),
    Unread("a GridLAB-D model", _TO_TABLE, r"(?m)^[ \t]*+(object[ \t]++[\w:.]++\s*+\{|module powerflow)"),
    Unread(
        "a case in IEEE Common Data Format", "convert it with MATPOWER's cdf2mpc", r"(?m)^BUS DATA FOLLOWS"
    ),
    Unread("a UCTE-DEF case", _BY_POWSYBL, r"(?m)^##(C 2\d{3}\.\d\d|Z[A-Z]{2}\s*+$)"),
    Unread("a PSLF case (EPC)", _TO_RAW, r"(?im)^(solution parameters\s*+$|bus data\s++\[)"),
    Unread(
        "a PowerWorld auxiliary file", _TO_RAW, r"(?im)^(DATA \((Bus|Branch), ?\[|(Bus|Branch) \((Bus)?Num)"
    ),
    Unread("a DIgSILENT DGS export", _TO_RAW, r"(?m)^\$\$(General|Elm\w++);"),
    Unread("a CYME export", _TO_TABLE, r"(?m)^(CYME_VERSION|FORMAT_SECTION)="),
    Unread("a PYPOWER case", "write it as .m, or convert it to pandapower's JSON", r"""ppc\[["']bus["']\]"""),
    Unread("a DIMACS formula", "give the network that it was made from", r"(?m)^p w?cnf \d"),
    Unread(
        "a DIMACS graph",
        "keep just the two nodes of each 'e' or 'a' line, as an edge list",
        r"(?m)^p (edge|col|sp|max|min) \d++ \d",
    ),
    Unread("a SteinLib instance (STP)", "keep just the two nodes of each 'E' line", r"(?i)\A\s*+33D32945"),
    Unread("a LEDA graph", "load it with networkx.read_leda, and write GraphML", r"(?m)^LEDA\.GRAPH"),
    Unread("a UCINET DL file", _BY_GEPHI, r"(?i)\A\s*+dl[\s,]++n\s*+="),
    Unread("a GDF graph", _BY_GEPHI, r"(?i)\A\s*+nodedef>"),
    Unread("a Tulip graph", _BY_GEPHI, r'\A\s*+\(tlp "'),
    Unread("a DXF drawing", _TO_GEOJSON, r"\A\s*+(999\s[^\n]*+\s++)?0\s++SECTION\s++2\s"),
    Unread("MapInfo MIF", _TO_GEOJSON, r"(?i)\A\s*+version \d{3,4}\s++charset"),
    Unread("a Git LFS pointer", "fetch the file itself with git lfs pull", r"\Aversion https://git-lfs"),
    Unread("an OpenDSS script", "export its lines as a CSV table from,to", suffixes=(".dss",)),
    Unread("YAML", _TO_TABLE, suffixes=(".yaml", ".yml")),
    Unread(
        "graph6 or sparse6",
        "load it with NetworkX, and write GraphML",
        r"\A>>(graph|sparse)6",
        (".g6", ".s6"),
    ),
]


def refuse_known(formats: list[Unread], head: str, suffix: str = "") -> None:
    for unread in formats:
        if suffix in unread.suffixes or (unread.pattern and re.search(unread.pattern, head)):
            raise unread.refusal()


def refuse_binary(head: bytes, suffix: str) -> None:
    text = head.decode("latin-1")
    for unread in _BINARY:
        if unread.pattern and re.match(unread.pattern, text):
            raise unread.refusal()
    if "\0" in text:
        refuse_known(_BINARY_SUFFIXES, "", suffix)


def refuse_archive(names: list[str]) -> None:
    if "xl/workbook.xml" not in names:
        refuse_known(_ARCHIVES, "\n".join(names))
