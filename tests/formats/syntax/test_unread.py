"""A format that we do not read is named, with a way to convert it."""

import io
import json
import pickle
import zipfile

import networkx as nx
import numpy as np
import pytest

import krelnet


def zipped(name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), "")  # dated 1980, not now
    return data.getvalue()


def saved_by_numpy():
    np.save(data := io.BytesIO(), np.eye(3))
    return data.getvalue()


FILES = {
    "ESRI shapefile": b"\0\0\x27\x0a" + bytes(96),
    "zipped ESRI shapefile": zipped("mains/lines.SHP"),
    "zipped PyPSA folder": zipped("grid/buses.csv"),
    "GeoPackage": b"SQLite format 3\0" + bytes(52) + b"GPKG",
    "netCDF": b"\x89HDF\r\n\x1a\n\0",
    "pickle": pickle.dumps(nx.path_graph(3)),
    "NumPy": saved_by_numpy(),
    "CIM/CGMES": '<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#"></rdf:RDF>',
    "OpenStreetMap": '<?xml version="1.0"?>\n<!-- <graphml> -->\n<osm version="0.6"></osm>',
    "KML": '<kml xmlns="http://www.opengis.net/kml/2.2"></kml>',
    "HTML": "<!DOCTYPE html>\n<html lang='en'></html>",
    "WNTR": '{"version": "wntr-1.5.0", "nodes": [], "links": []}',
    "Cytoscape": json.dumps(nx.cytoscape_data(nx.path_graph(3))),
    "RAWX": '{"network": {"caseid": {"fields": []}}}',
    "TopoJSON": '{"type": "Topology", "arcs": []}',
    "OpenDSS": "! feeder\nNEW LINE.a bus1=x bus2=y\n",
    "Graphviz": '/* by hand */\nstrict digraph "my net" {\na -> b\n}',
    "ProbLog": "% links\n0.9 :: edge(a,b).\n",
    "GridLAB-D": "module powerflow;\nobject node {\n}",
    "Common Data Format": " 08/19/93 MADE UP 100.0\rBUS DATA FOLLOWS 2 ITEMS\r",
    "DIMACS graph": "c made up\np sp 3 2\na 1 2 1\na 2 3 1\n",
    "DIMACS formula": "p cnf 2 1\n1 2 0\n",
    "UCINET": "DL n=3\nformat = edgelist1\ndata:\n1 2\n",
}


@pytest.mark.parametrize("title", FILES)
def test_the_format_is_named_from_the_content_alone(refusal, title):
    named, _, remedy = refusal(FILES[title], p_fail=0.5).partition(", which krelnet does not read; ")
    assert (title in named.partition("the file is ")[2], bool(remedy)) == (True, True)


@pytest.mark.parametrize("file", ["net.txt", "net.csv", "net.tsv", "net.json", "net.graphml"])
def test_names_in_our_own_files_are_not_taken_for_signs(tmp_path, file):
    nodes = [
        "New Line.a",
        "0.9::edge(a,b)",
        "<kml >",
        '"type": "Topology"',
        "pandapowerNet",
        "<cim:",
        "p cnf 1",
    ]
    instance = krelnet.Instance([(node, "hub", 0.5) for node in nodes])
    krelnet.write(instance, tmp_path / file)
    assert krelnet.read((tmp_path / file).rename(tmp_path / "net")).links == instance.links
