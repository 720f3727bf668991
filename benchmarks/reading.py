"""Time and memory to read each format, at 100,000 and 1,000,000 links, against NetworkX's readers.

    python benchmarks/reading.py [LINKS]

LINKS is the smaller size; the larger is ten times that. Each read runs in a process of its own.
"""

import csv
import io
import json
import math
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from itertools import combinations, islice
from pathlib import Path

import openpyxl

from report import print_table

Edges = list[tuple[int, int, str]]

MEASURE = """
import json, re, time
{setup}
start = time.process_time()
links = {count}
seconds = time.process_time() - start
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(json.dumps([links, seconds, int(peak) / 1000]))
"""
WITH_PROBABILITIES = ("txt", "csv", "edges", "xlsx", "graphml", "gml", "json", "geojson")
PEERS = {
    "xlsx": "nx.MultiGraph([row[:2] for row in openpyxl.load_workbook(path).active.values][1:])",
    "graphml": "nx.read_graphml(path)",
    "gml": "nx.read_gml(path, label='id')",
    "json": "nx.node_link_graph(json.load(open(path)), edges='edges')",
    "gexf": "nx.read_gexf(path)",
    "net": "nx.read_pajek(path)",
}


def lattice(links: int) -> tuple[range, Edges]:
    """Two links a node, with 900 different probabilities."""
    side = math.isqrt(links // 2)
    edges = [(i // 2, i // 2 + (side if i % 2 else 1), f"0.00{100 + i % 900}") for i in range(links)]
    return range(links // 2 + side), edges


def instance_format(nodes: range, edges: Edges) -> str:
    return "p g\nT 0 1\n" + "".join(f"e {u} {v} {1 - float(p):.5f}\n" for u, v, p in edges)


def table(nodes: range, edges: Edges) -> str:
    csv.writer(text := io.StringIO()).writerows([("from", "to", "p_fail"), *edges])
    return text.getvalue()


def edge_list(nodes: range, edges: Edges) -> str:
    return "# from to p_fail\n" + "".join(f"{u} {v} {p}\n" for u, v, p in edges)


def workbook(nodes: range, edges: Edges) -> bytes:
    """openpyxl writes the frame; the rows go in as XML, which is far quicker."""
    book = openpyxl.Workbook()
    book.active.append(["from", "to", "p_fail"])
    book.save(frame := io.BytesIO())
    cells = '<c r="A{0}"><v>{1}</v></c><c r="B{0}"><v>{2}</v></c><c r="C{0}"><v>{3}</v></c>'
    rows = "".join(f'<row r="{line}">{cells.format(line, *edge)}</row>' for line, edge in enumerate(edges, 2))
    out = io.BytesIO()
    with zipfile.ZipFile(frame) as parts, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as whole:
        for name in parts.namelist():
            whole.writestr(name, parts.read(name).decode().replace("</sheetData>", rows + "</sheetData>"))
    return out.getvalue()


def graphml(nodes: range, edges: Edges) -> str:
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        '<key id="p" for="edge" attr.name="p_fail" attr.type="double"/>\n<graph edgedefault="undirected">\n'
        + "".join(f'<node id="{v}"/>\n' for v in nodes)
        + "".join(f'<edge source="{u}" target="{v}"><data key="p">{p}</data></edge>\n' for u, v, p in edges)
        + "</graph></graphml>\n"
    )


def gml(nodes: range, edges: Edges) -> str:
    lines = [f"node [ id {v} ]" for v in nodes]
    lines += [f"edge [ source {u} target {v} p_fail {p} ]" for u, v, p in edges]
    return "\n".join(["graph [", *lines, "]\n"])


def node_link(nodes: range, edges: Edges) -> str:
    links = [{"source": u, "target": v, "p_fail": float(p)} for u, v, p in edges]
    return json.dumps({"multigraph": False, "nodes": [{"id": v} for v in nodes], "edges": links})


def matpower(nodes: range, edges: Edges) -> str:
    buses = "".join(f"{v + 1} 1 10 5 0 0 1 1 0 230 1 1.1 0.9;\n" for v in nodes)
    branches = "".join(f"{u + 1} {v + 1} 0.01 0.1 0 0 0 0 0 0 1 -360 360;\n" for u, v, _ in edges)
    return f"function mpc = lattice\nmpc.bus = [\n{buses}];\nmpc.branch = [\n{branches}];\n"


def epanet(nodes: range, edges: Edges) -> str:
    junctions = "".join(f"J{v} 10 1\n" for v in nodes)
    pipes = "".join(f"P{i} J{u} J{v} 100 12 100 0 Open\n" for i, (u, v, _) in enumerate(edges))
    return f"[JUNCTIONS]\n{junctions}[PIPES]\n{pipes}[END]\n"


def psse(nodes: range, edges: Edges) -> str:
    buses = "".join(f"{v + 1},'BUS {v}',230.0,1,1,1,1,1.0,0.0\n" for v in nodes)
    loads = "".join(f"{v + 1},'1',1,1,1,10.0,5.0\n" for v in nodes)
    branches = "".join(f"{u + 1},{v + 1},'1',0.01,0.1,0,0,0,0,0,0,0,0,1,1,12.0\n" for u, v, _ in edges)
    return f"0, 100.0, 33\n\n\n{buses}0\n{loads}0\n0\n0\n{branches}0\n0\nQ\n"


def pandapower(nodes: range, edges: Edges) -> str:
    def frame(columns: list[str], data: list[list[object]]) -> dict[str, str]:
        table = {"columns": columns, "index": list(range(len(data))), "data": data}
        return {"_class": "DataFrame", "_object": json.dumps(table), "orient": "split"}

    bus = frame(["name", "in_service"], [[None, True] for _ in nodes])
    line = frame(["from_bus", "to_bus", "length_km", "in_service"], [[u, v, 1.5, True] for u, v, _ in edges])
    return json.dumps({"_class": "pandapowerNet", "_object": {"bus": bus, "line": line}})


def pypsa(nodes: range, edges: Edges) -> dict[str, str]:
    lines = "".join(f"L{i},{u},{v},1.5\n" for i, (u, v, _) in enumerate(edges))
    return {
        "buses.csv": "name\n" + "".join(f"{v}\n" for v in nodes),
        "lines.csv": "name,bus0,bus1,length\n" + lines,
    }


def geojson(nodes: range, edges: Edges) -> str:
    def line(*ends: int) -> dict[str, object]:
        return {"type": "LineString", "coordinates": [[v % 1000 / 100, v // 1000 / 100] for v in ends]}

    features = [
        {"type": "Feature", "properties": {"p_fail": float(p)}, "geometry": line(u, v)} for u, v, p in edges
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def tntp(nodes: range, edges: Edges) -> str:
    return f"<NUMBER OF LINKS> {len(edges)}\n" + "".join(f"{u + 1} {v + 1} 900 2 ;\n" for u, v, _ in edges)


def sndlib(nodes: range, edges: Edges) -> str:
    links = "".join(f"L{i} ( {u} {v} ) 0 0 0 0 ( )\n" for i, (u, v, _) in enumerate(edges))
    return "NODES (\n" + "".join(f"{v} ( 0 0 )\n" for v in nodes) + f")\nLINKS (\n{links})\n"


def gexf(nodes: range, edges: Edges) -> str:
    return (
        '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2"><graph><nodes>\n'
        + "".join(f'<node id="{v}"/>\n' for v in nodes)
        + "</nodes><edges>\n"
        + "".join(f'<edge id="{i}" source="{u}" target="{v}"/>\n' for i, (u, v, _) in enumerate(edges))
        + "</edges></graph></gexf>\n"
    )


def pajek(nodes: range, edges: Edges) -> str:
    vertices = "".join(f"{v + 1} n{v}\n" for v in nodes)
    return f"*Vertices {len(nodes)}\n{vertices}*Edges\n" + "".join(f"{u + 1} {v + 1}\n" for u, v, _ in edges)


def matrix_market(nodes: range, edges: Edges) -> str:
    head = f"%%MatrixMarket matrix coordinate pattern symmetric\n{len(nodes)} {len(nodes)} {len(edges)}\n"
    return head + "".join(f"{v + 1} {u + 1}\n" for u, v, _ in edges)


def matrix(nodes: range, edges: Edges) -> str:
    """A lattice would make the file quadratic, so this is a dense graph with as many links."""
    size = math.isqrt(2 * len(edges)) + 2
    cells = [["0"] * size for _ in range(size)]
    for a, b in islice(combinations(range(size), 2), len(edges)):
        cells[a][b] = cells[b][a] = "1"
    return "".join(",".join(row) + "\n" for row in cells)


WRITERS: dict[str, Callable[[range, Edges], str | bytes | dict[str, str]]] = {
    "txt": instance_format,
    "csv": table,
    "edges": edge_list,
    "xlsx": workbook,
    "graphml": graphml,
    "gml": gml,
    "json": node_link,
    "m": matpower,
    "inp": epanet,
    "raw": psse,
    "pandapower": pandapower,
    "pypsa": pypsa,
    "geojson": geojson,
    "tntp": tntp,
    "sndlib": sndlib,
    "gexf": gexf,
    "net": pajek,
    "mtx": matrix_market,
    "matrix": matrix,
}


def save(path: Path, content: str | bytes | dict[str, str]) -> None:
    if isinstance(content, dict):
        path.mkdir(exist_ok=True)
        for name, text in content.items():
            save(path / name, text)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def measured(setup: str, count: str, path: Path, links: int) -> tuple[float, float]:
    """Return the CPU seconds of the read, and the peak megabytes of its whole process (Linux)."""
    script = MEASURE.format(setup=f"{setup}; path = {str(path)!r}", count=count)
    run = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True)
    found, seconds, megabytes = json.loads(run.stdout)
    if found != links:
        raise SystemExit(f"{path.name}: read {found} links of {links}")
    return seconds, megabytes


def rows(small: int, folder: Path) -> Iterator[list[object]]:
    networks = {links: lattice(links) for links in (small, 10 * small)}
    for suffix, writer in WRITERS.items():
        path = folder / f"lattice.{suffix}"
        options = "" if suffix in WITH_PROBABILITIES else ", p_fail=0.01"
        figures: list[float] = []
        peer: float | str = "-"
        for links, network in networks.items():
            save(path, writer(*network))
            count = f"len(read(path{options})._link_arrays)"
            figures += measured("from krelnet import read", count, path, links)
            if links == small and suffix in PEERS:
                setup = "import networkx as nx, openpyxl"
                seconds, _ = measured(setup, f"len({PEERS[suffix]}.edges)", path, links)
                peer = seconds / figures[0]
        (shutil.rmtree if path.is_dir() else Path.unlink)(path)
        yield [f".{suffix}", *figures, figures[2] / figures[0], figures[3] / figures[1], peer]


def plain_lists(links: int, folder: Path) -> Iterator[list[object]]:
    """NumPy's import counts in our time. `Instance.links` is made on first use, which solving never makes."""
    network, path = lattice(links), folder / "lattice"
    path.write_text(edge_list(*network))
    peer = measured("import networkx as nx", "len(nx.read_weighted_edgelist(path).edges)", path, links)
    yield ["networkx.read_weighted_edgelist", *peer, 1.0]
    for suffix in ("txt", "csv", "edges"):
        path.write_text(WRITERS[suffix](*network), newline="")
        for what, part in (("", "_link_arrays"), (", and then Instance.links", "links")):
            ours = measured("from krelnet import read", f"len(read(path).{part})", path, links)
            yield [f".{suffix}{what}", *ours, peer[0] / ours[0]]


def main() -> None:
    small = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    sizes = [f"{unit}, {links:,} links" for links in (small, 10 * small) for unit in ("CPU s", "peak MB")]
    header = ["format", *sizes, "time grows", "memory grows", f"NetworkX's time / ours, {small:,} links"]
    with tempfile.TemporaryDirectory() as folder:
        titles = ["reader", "CPU s", "peak MB", "NetworkX's time / this"]
        print_table(f"A plain list of {10 * small:,} links", titles, plain_lists(10 * small, Path(folder)))
        print_table("Reading", header, rows(small, Path(folder)))


if __name__ == "__main__":
    main()
