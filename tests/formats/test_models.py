"""What a tool's file says beside its list of links, and which changes the network."""

import io
import json
from fractions import Fraction

import openpyxl
import pytest

import krelnet
from closeness import approx
from krelnet.formats.gis import geometry


def ends(instance):
    return " ".join(link.tail + link.head for link in instance.links)


def sndlib(links, form):
    nodes = sorted(set("".join(links)))
    if form == "native":
        rows = "".join(f"L{i} ( {a} {b} ) 0 0 0 0 ( )\n" for i, (a, b) in enumerate(links))
        return "NODES (\n" + "".join(f"{node} ( 0 0 )\n" for node in nodes) + f")\nLINKS (\n{rows})\n"
    rows = "".join(
        f'<link id="L{i}"><source>{a}</source><target>{b}</target></link>' for i, (a, b) in enumerate(links)
    )
    listed = "".join(f'<node id="{node}"/>' for node in nodes)
    return f"<network><networkStructure/><nodes>{listed}</nodes><links>{rows}</links></network>"


@pytest.mark.parametrize("form", ["native", "xml"])
def test_sndlib_lists_each_span_both_ways(read, refusal, form):
    both_ways = ["ab", "ba", "bc", "cb"]
    for two_way in (False, True):
        assert ends(read(sndlib(both_ways, form), p_fail=0.5, two_way=two_way)) == "ab bc"
    assert "--two-way" in refusal(sndlib([*both_ways, "cd"], form), p_fail=0.5)
    assert len(read(sndlib(["ab", "ba", "bc", "cd", "da"], form), p_fail=0.5).links) == 5


def sheets(tables):
    book = openpyxl.Workbook()
    for title, text in tables.items():
        sheet = book.create_sheet(title)
        for line in text.split():
            sheet.append([cell or None for cell in line.split(",")])
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.fixture(params=["folder", "workbook"])
def pypsa(request, tmp_path, saved):
    def read(sources=None, **tables):
        tables = {
            "buses": "name A B C",
            "network": "name x",
            "lines": "name,bus0,bus1 ab,A,B bc,B,C",
        } | tables
        for name, text in tables.items():
            saved(text.replace(" ", "\n"), f"{name}.csv")
        file = tmp_path if request.param == "folder" else saved(sheets(tables))
        return krelnet.read(file, p_fail=0.5, sources=sources)

    return read


def test_pypsa_lifetimes(pypsa):
    lines = "name,bus0,bus1,build_year,lifetime ab,A,B,0,inf bc,B,C,2030,20 old,A,C,1980,50 late,A,C,2041,inf"
    assert ends(pypsa(lines=lines)) == "AB BC AC AC"
    assert ends(pypsa(lines=lines, investment_periods="period 2030 2040")) == "AB BC"
    with pytest.raises(krelnet.InputError, match="'old' is active only in the investment periods 2020"):
        pypsa(lines=lines.replace("2030,20", "0,"), investment_periods="period 2020 2040")
    assert ends(pypsa(lines=lines, investment_periods=",years 2030,10")) == "AB BC"
    units = "name,bus,build_year,lifetime g,A,2020,40 h,B,1970,40"
    assert pypsa("auto", generators=units, investment_periods="period 2030").sources == ("A",)


def test_pypsa_what_was_not_built(pypsa):
    units = "name,bus,p_nom,p_nom_extendable,p_nom_opt g,A,5,False,5 h,B,0,True,-0.0 i,C,0,True,2"
    assert pypsa("auto", generators=units).sources == ("A", "C")
    assert pypsa("auto", generators="name,bus,p_nom,p_nom_opt g,A,5,5 h,B,0,0").sources == ("A",)
    assert "perhaps not built: h" in str(pypsa("auto", generators="name,bus,p_nom_extendable h,B,True").notes)
    option = "name,bus0,bus1,p_nom_extendable new,A,C,True"
    assert ends(pypsa(links=option)) == "AB BC AC"
    assert ends(pypsa(links=option, network="name,_objective x,12.5")) == "AB BC"


def test_pypsa_twin_links_are_one(pypsa):
    assert ends(pypsa(links="name,bus0,bus1 dc,A,C dc-reversed,C,A")) == "AB BC AC"


def test_a_pandapower_workbook_has_its_switches(read, refusal):
    tables = {
        "bus": ",name,in_service 0,,True 1,,True 2,,True",
        "line": ",from_bus,to_bus,length_km,r_ohm 0,0,1,2.5,1 1,1,2,1,1 2,0,2,1,1",
        "switch": ",bus,element,et,closed 0,0,2,l,False",
        "shunt": ",bus 0,1",
        "parameters": ",version 0,3.1",
    }
    instance = read(sheets(tables), p_fail=0.5)
    assert (ends(instance), instance.lengths) == ("01 12", (2.5, 1))
    assert instance.notes[-1] == "not used: column 'r_ohm'; table shunt"
    assert "may open lines" in refusal(sheets(tables), p_fail=0.5, sheet="line")


@pytest.mark.parametrize("form", ["native", "xml"])
def test_a_few_opposite_sndlib_links_get_a_note(read, form):
    assert "will count twice" in read(sndlib(["AB", "BA", "BC", "CD", "DA"], form), p_fail=0.5).notes[0]


def test_a_weight_that_is_left_out(read):
    text = (
        '<gexf><graph><nodes><node id="a"/></nodes><edge source="a" target="a" label="x"/>{}</graph></gexf>'
    )
    assert read(text.format(""), columns={"p_work": "weight"}).links[0].p_fail == 0
    text = text.format('<edge source="a" target="a" weight="0.5"/>')
    instance = read(text, columns={"p_fail": "weight"}, default_p_fail=0.25)
    assert [link.p_fail for link in instance.links] == [0.25, 0.5]


def test_unused_attributes_are_named_and_not_their_edges(read):
    graph = {"nodes": [{}, {}], "edges": [{"source": 0, "target": 1, "lifetime": 20}]}
    assert read(json.dumps(graph), p_fail=0.5).notes == ("not used: column 'lifetime'",)


def test_pandapower_1_is_named(refusal):
    old = {"bus": {"name": {"0": None}, "vn_kv": {"0": 20}}, "load": {"bus": {"0": 0}, "p_kw": {"0": 5}}}
    assert "pandapower 1" in refusal(json.dumps(old), p_fail=0.5)


CASE = """function mpc = c
mpc.bus = [1 3 0; 2 1 5; 3 1 5];
mpc.branch = [1 2 0 0 0 0 0 0 0 0 1; 2 3 0 0 0 0 0 0 0 0 1];
"""


def test_matpower_with_a_short_bus_table_and_further_tables(read):
    assert read(CASE, p_fail=0.5).demands == {"2": 5, "3": 5}
    switches = "mpc.switch = [1 3 0 0 1 9 1; 1 2 0 0 0 9 1; 2 3 0 0 1 9 0];\nmpc.storage = [1 0];"
    instance = read(CASE + switches, p_fail=0.5)
    assert (ends(instance), instance.never_fails) == ("12 23 13", (False, False, True))
    assert instance.notes[-1] == "not used: mpc.storage"
    converters = "; ".join(f"{dc} {ac} {'0 ' * 19}1 {'0 ' * 12}" for dc, ac in ((1, 1), (2, 3)))
    instance = read(CASE + f"mpc.convdc = [{converters}];\nmpc.branchdc = [1 2 0 0 0 0 0 0 1];", p_fail=0.5)
    assert [link[:2] for link in instance.links[2:]] == [("1", "DC 1"), ("3", "DC 2"), ("DC 1", "DC 2")]


def raw(bus="MILL", branch="", head="0, 100.0, 35\nTitle\n\n"):
    buses = f"1,'{bus}',110.0,3\n2,'QUAY',110.0,1\n"
    return f"{head}{buses}0\n0\n0\n0\n1,2,'1',0,0,0,'{branch}',{'0,' * 16}1,1,10.0\n0\n0\n0\nQ\n"


@pytest.mark.parametrize(
    "name", ["KING'S LANE ", "KING'S QUAY-MONK'S FARM", "FARMERS' 2", "A, B/C", "O''HARE"]
)
def test_apostrophes_in_psse_names(read, name):
    instance = read(raw(name, name), p_fail=0.5)
    assert (ends(instance), instance.labels["1"]) == ("12", name.strip())


def test_a_psse_head_that_lacks_something(refusal):
    assert "line 3: this is a bus, but two title lines" in refusal(
        raw(head="0, 100.0, 33\nTitle\n"), p_fail=0.5
    )
    assert "add 30 as a third field" in refusal(raw(head="0 100.0\nTitle\n\n"), p_fail=0.5)


@pytest.mark.parametrize("table", ["node,source\n1,yes\n", "node,terminal_rank\n2,2\n1,1\n"])
def test_tntp_zones_heed_a_table_of_nodes(read, saved, table):
    text = "<NUMBER OF LINKS> 4\n<FIRST THRU NODE> 3\n1 3 ;\n3 1 ;\n3 2 ;\n2 3 ;\n"
    assert ends(read(text, p_fail=0.5, node_table=saved(table, "nodes.csv"))) == "13 31 32"


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3\n*Edges\n1 2 0.75\n2 3\n",
        '<gexf><graph><nodes><node id="1"/><node id="2"/></nodes><edges>'
        '<edge source="1" target="2" weight="0.75"/><edge source="1" target="2"/></edges></graph></gexf>',
    ],
)
def test_a_weight_is_1_by_default(read, text):
    assert [link.p_fail for link in read(text, columns={"p_work": "weight"}).links] == [0.25, 0]


def layer(*lines, **more):
    features = [
        {"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}} for line in lines
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


@pytest.mark.parametrize("few_pairs", [0, 100])
def test_lines_that_touch_and_are_not_joined(read, monkeypatch, few_pairs):
    monkeypatch.setattr(geometry, "_FEW_PAIRS", few_pairs)
    main = [[8, 50], [8.3, 50.3]]
    assert "ends on another" in read(layer(main, [[8.1, 50.1], [9, 50]]), p_fail=0.5).notes[-1]
    assert len(read(layer(main, [[8.1, 50.11], [8.4, 50.4]]), p_fail=0.5).notes) == 1
    crossing = layer([[0, 1], [1, 1], [2, 1]], [[1, 0], [1, 1], [1, 2]])
    assert "share a vertex" in read(crossing, p_fail=0.5).notes[-1]


def test_lengths_from_places(read, refusal, saved):
    by_length = {"failure_rate": "1/km", "repair_time": 8760}
    utm = layer([[500000, 5500000], [503000, 5504000]], crs={"properties": {"name": "EPSG:32632"}})
    assert read(utm, **by_length).links[0].p_fail == Fraction(5, 6)
    assert "projection" in refusal(utm.replace("32632", "3857"), **by_length)
    places = "node,{}\na,0,0\nb,1,0\n"
    instance = read("from,to\na,b\n", node_table=saved(places.format("lon,lat"), "n.csv"), **by_length)
    assert instance.lengths == approx((111.3195,), rel=1e-6)  # a degree of the equator
    assert "great circle" in instance.notes[0]
    assert "lon and lat" in refusal(
        "from,to\na,b\n", node_table=saved(places.format("x,y"), "n.csv"), **by_length
    )
