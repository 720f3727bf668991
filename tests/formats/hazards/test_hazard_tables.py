"""The tables of a hazard, as ours and as OpenQuake writes them."""

import gzip
import math
import random
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet.formats.hazards import chunks
from krelnet.formats.hazards.events import read_events

COMMENT = "#,,\"generated_by='OpenQuake engine 3.26', start_date='2026-01-01', checksum=1\"\n"
MODEL = """<?xml version="1.0" encoding="UTF-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
<fragilityModel id="m" assetCategory="water" lossCategory="structural">
<limitStates>slight complete</limitStates>
<fragilityFunction id="pipe" format="discrete">
<imls imt="SA(1)" noDamageLimit="0.1">0.3 0.5</imls>
<poes ls="slight">0.9 0.8</poes>
<poes ls="complete">0.2 0.6</poes>
</fragilityFunction>
<fragilityFunction id="tank" format="continuous" shape="logncdf">
<imls imt="PGA" noDamageLimit="0.05" minIML="0.01" maxIML="0.7"/>
<params ls="slight" mean="0.2" stddev="0.1"/>
<params ls="complete" mean="0.5" stddev="0.4"/>
</fragilityFunction>
</fragilityModel>
</nrml>
"""
FILES = {
    "links": "name,from,to,length_km,fragility\nL1,s,a,2,pipe\nL2,s,b,4,\n",
    "nodes": "node,lon,lat,fragility\ns,0,0,\na,0.1,0,\nb,0,0.1,tank\n",
    "sites": "site,lon,lat\neast,0.05,0\nnorth,0,0.1\n",
    "intensities": "event,site,PGA (g)\nx,east,0.3\nx,north,0.5\ny,north,0.25\n",
    "fragility": "class,measure,median,beta,intensity,p_fail\n"
    "pipe,PGA,,,0.1,0.1\npipe,PGA,,,0.5,0.9\ntank,PGA,0.5,0.4,,\n",
    "events": "event,rate\nx,0.1\ny,0.3\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(**changes):
    """A text with a line break is written to a file."""
    given = FILES | changes
    for name, text in given.items():
        if isinstance(text, str) and "\n" in text:
            given[name] = f"{name}.csv"
            Path(given[name]).write_text(text, encoding="utf-8")
    net = krelnet.read(given.pop("links"), node_table=given.pop("nodes"), sources="s", p_fail=0)
    return read_events(net, **given)


def chances(**changes):
    """By event and exposed component."""
    events = read(**changes)
    found = np.zeros((len(events.names), len(events.damage.place)))
    for part, columns, p in events.damage.batches(np.arange(len(found))):
        found[part, columns] = p
    return found[:, events.damage.column].ravel().tolist()


def lognormal(x, median, beta):
    return NormalDist().cdf(math.log(x / median) / beta)


USUAL = [0.5, 0.5, 0.1, lognormal(0.25, 0.5, 0.4)]  # a site with no row has intensity 0
DAMAGE = dict.fromkeys(["intensities", "sites", "fragility"])


def test_points_and_lognormals():
    assert chances() == approx(USUAL, rel=1e-12)


def test_breaks_and_several_measures_of_one_class():
    curves = "class,measure,intensity,breaks_per_km,p_fail\npipe,PGV,0,0,\n"
    curves += "pipe,PGV,10,0.5,\npipe,PGD,1,,0.2\ntank,PGD,1,,0\n"
    given = {"intensities": "event,link,node,PGV,PGD\nx,L1,,4,0\ny,L1,,40,3\ny,,b,,1\n", "sites": None}
    assert chances(fragility=curves, **given) == approx(
        [1 - 0.8 * math.exp(-0.4), 0, 1 - 0.8 / math.e, 0], rel=1e-12
    )


def test_a_link_takes_its_own_position_before_its_middle():
    links = "name,from,to,lon,lat,fragility\nL1,s,a,0,0.09,pipe\nL2,s,b,,,pipe\n"
    sites = "site,lon,lat\neast,0,0.04\nnorth,0,0.1\n"
    assert chances(links=links, sites=sites)[:2] == approx([0.9, 0.5], rel=1e-12)


def test_the_nearest_site_may_lie_across_the_date_line():
    nodes = "node,lon,lat,fragility\ns,179.99,0,\na,-179.99,0,\nb,179.9,0,tank\n"
    assert chances(nodes=nodes, sites="site,lon,lat\neast,-179.98,0\nnorth,179.9,0\n") == approx(
        USUAL, rel=1e-12
    )


@pytest.mark.parametrize(
    ("header", "key"),
    [("event_id,gmv_PGA,gmv_SA(0.3),gmv_SA(1.0)", "custom_site_id"), ("eid,PGA,SA(0.3),SA(1.0)", "sid")],
)
def test_openquakes_files(header, key):
    rows = "0,9,9,2.00000E-01,0\n0,4.00000E-01,9,9,1\n1,9,9,0.09,0\n1,2,9,9,1\n2,0.05,9,9,1\n"
    given = {
        "intensities": f"{COMMENT}{header},{key}\n{rows}",
        "sites": f"{COMMENT}{key.replace('sid', 'site_id')},lon,lat\n0,0.05,0\n1,0,0.1\n",
        "events": f"{COMMENT}event_id,rup_id,rlz_id,year,ses_id\n0,0,0,3,1\n"
        "1,0,0,8,1\n2,1,0,9,1\n3,1,0,9,1\n",
        "fragility": MODEL,
        "damage_state": "complete",
        "years": 50,
    }
    beta = math.sqrt(math.log(1 + 0.8**2))
    median = 0.5 / math.exp(beta**2 / 2)
    expected = [0.1, lognormal(0.4, median, beta), 0, lognormal(0.7, median, beta), 0, 0, 0, 0]
    assert chances(**given) == approx(expected, rel=1e-12)
    assert read(**given).yearly_rate == 4 / 50


def test_an_exposure_table_counts_the_nodes_whose_purpose_is_demand(cli):
    header = "id,lon,lat,taxonomy,number,type,start_node,end_node,purpose\n"
    purposes = {"W": "source", "J": "connection", "A": "demand", "B": "demand"}
    Path("nodes.csv").write_text(
        header + "".join(f"{n},1,1,tank,1,node,NA,NA,{p}\n" for n, p in purposes.items())
    )
    Path("edges.csv").write_text(
        header + "".join(f"{a}{b},1,1,pipe,1,edge,{a},{b},NA\n" for a, b in ["WJ", "JA", "WB"])
    )
    Path("damage.csv").write_text("event,link,p_fail\n0,WJ,1\n")
    status, out, err = cli("hazard", "edges.csv", "--node-table=nodes.csv", "--damage=damage.csv")
    assert (status, out.startswith("hazard: loss 0.5,")) == (0, True), err


def test_arrays_and_frames_give_what_the_file_does():
    grid = np.array([[0.3, 0.5], [0, 0.25]])
    columns = {
        "event": np.array([*"xxy"]),
        "site": np.array(["east", "north", "north"]),
        "PGA": grid[grid > 0],
    }
    forms = [grid, {"pga": grid}, columns, np.rec.fromarrays(list(columns.values()), names=list(columns))]
    frame = pytest.importorskip("pandas").DataFrame(columns)
    for given in [*forms, frame, frame.set_index(["event", "site"]), frame.to_dict("records")]:
        assert chances(intensities=given) == approx(USUAL, rel=1e-12)
    by_component = np.array([[0.3, 9, 9, 9, 0.5], [0, 9, 9, 9, 0.25]])
    assert chances(intensities=by_component, sites=None) == approx(USUAL, rel=1e-12)


def test_a_masked_cell_is_empty_and_not_its_fill_value():
    column = np.ma.masked_equal([0.3, 1e20], 1e20)
    rows = {"event": np.array([*"xx"]), "site": np.array(["east", "north"]), "PGA": column}
    for given in (
        np.ma.masked_equal([[0.3, 0.5], [1e20, 0.25]], 1e20),
        np.ma.masked_equal([[1, 1], [9, 1]], 9),
        rows,
    ):
        with pytest.raises(krelnet.InputError, match="line 2: the row has no PGA"):
            read(intensities=given)


@pytest.mark.parametrize(("name", "end"), [("long.csv", "\n"), ("long.csv.gz", "\r\n")])
def test_a_long_file_is_streamed_and_keeps_its_lines(monkeypatch, name, end):
    rng = random.Random(1)
    rows = [f"e{n},{site},{rng.random():.6f}\n" for n in range(150) for site in ("east", "north")]
    rng.shuffle(rows)

    def written(lines):
        data = "".join(["\ufeff", COMMENT, "event,site,PGA\n", *lines]).replace("\n", end).encode()
        Path(name).write_bytes(gzip.compress(data) if name.endswith("gz") else data)
        return {"intensities": name, "events": None}

    whole = chances(**written(rows))
    monkeypatch.setattr(chunks, "CHUNK_CHARACTERS", 1000)
    assert chances(**written(rows)) == whole
    for bad in "e1,west,1\n", "new,east,high\n", "new,east,1,2\n", "new,east,\n", "new\n", rows[0]:
        with pytest.raises(krelnet.InputError) as error:
            read(**written([*rows[:250], bad, *rows[250:]]))
        assert (error.value.file, error.value.line) == (name, 253)


def test_damage_by_link_node_and_percent():
    damage = "event;link;node;p_fail\nx;L2;;0,25\nx;;s;50%\ny;L2;;1\n"
    assert chances(**DAMAGE, damage=damage) == [0.25, 0.5, 1, 0]


@pytest.mark.parametrize(
    ("file", "old", "new", "line", "message"),
    [
        ("intensities", "y,", "z,", 4, "event 'z' is not in events.csv"),
        ("intensities", "y,north", "y,nort", 4, "site 'nort' is not in sites.csv; did you mean 'north'"),
        ("intensities", "y,north", "x,north", 4, "on line 3 already"),
        ("intensities", "y,north", "y,", 4, "exactly one of"),
        ("intensities", "0.25", "-9999", 4, "must be 0 or more"),
        ("intensities", "0.25", "nan", 4, "the row has no PGA"),
        ("links", "pipe", "pype", 2, "has the class 'pype'.*did you mean 'pipe'"),
        ("nodes", "tank", "silo", 4, "node 'b' has the class 'silo'"),
        ("fragility", "tank,PGA", "tank,PGV", 4, "needs the measure 'PGV'"),
        ("fragility", "0.5,0.9", "0.5,0.05", 3, "falls from 0.1 at 0.1 to 0.05 at 0.5"),
        ("fragility", "0.5,0.9", "0.1,0.9", 3, "intensity 0.1 twice"),
        ("fragility", "0.5,0.4", "0.5,0", 4, "must be above 0"),
        ("fragility", "0.5,0.4", "0.5,", 4, "the row has median; give"),
        ("fragility", "tank,", "pipe,", 4, "has a curve for PGA already"),
        ("events", "0.3", "-0.3", 3, "at least 0"),
        ("events", "y,", "x,", 3, "listed twice"),
        ("sites", "0,0.1", "0,100", 3, "in degrees"),
        ("sites", "north", "east", 3, "listed twice"),
    ],
)
def test_bad_input_is_refused_with_its_line(file, old, new, line, message):
    with pytest.raises(krelnet.InputError, match=message) as error:
        read(**{file: FILES[file].replace(old, new)})
    assert (error.value.file, error.value.line) == (f"{file}.csv", line)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (DAMAGE | {"damage": "event,link,p_fail\nx,L1,0\nx,L9,0.1\n"}, "line 3: no link is called 'L9'"),
        (DAMAGE | {"damage": "event,group,p_fail\nx,G,0.1\n"}, "line 2: the network has no group 'G'"),
        (DAMAGE | {"damage": "event,link,p_fail\nx,L1,1.5\n"}, "line 2: p_fail is 1.5"),
        (DAMAGE | {"damage": "event,link,depth\nx,L1,0.5\n"}, "needs one column p_fail"),
        ({"fragility": MODEL}, "--damage-state: slight, complete"),
        ({"fragility": MODEL, "damage_state": "slight"}, "line 7: the curve of 'pipe' falls"),
        ({"nodes": "node,x,y,fragility\nb,5000,200,tank\n"}, "has no longitude and latitude"),
        ({"fragility": FILES["fragility"].replace("tank,PGA", "tank,PGA (%g)")}, "differ in their units"),
        ({"fragility": FILES["fragility"].replace("median", "median (m/s2)")}, "differ in their units"),
        ({"fragility": FILES["fragility"].replace("beta", "beta (%)")}, "must be plain beta"),
        ({"fragility": "class,measure,intensity,breaks_per_km (per mile)\npipe,PGA,1,1\n"}, "must be plain"),
        ({"fragility": "class,measure,ls,median,beta\npipe,PGA,slight,1,1\n"}, "drop 'ls'"),
        ({"events": "event,frequency (years)\nx,100\ny,10\n"}, "must give times a year"),
        ({"events": "event,return period\nx,100\ny,10\n"}, "not read as a rate"),
        ({"sites": "gauge,lon,lat\n1,0,0\n2,0,1\n"}, "call the column of names site"),
        ({"sites": "site,lon,lat\neast,0,0\nnorth,0,0\n"}, "line 3: an earlier site has the same position"),
        ({"events": "event,rate\nx,0\ny,0\n"}, "no event has a rate above 0"),
        ({"intensities": np.ones((2, 3))}, "3 columns, which should be the 2 sites"),
        ({"intensities": np.ones((3, 2))}, "3 rows for the 2 events"),
    ],
)
def test_other_refusals(changes, message):
    with pytest.raises(krelnet.InputError, match=message):
        read(**changes)


@pytest.mark.parametrize("measure", ["SA(T=0.3)", "SA[0.3]", "Sa (0.3 sec)", "SA(0,3)", "SA(0.30) (g)"])
def test_a_period_is_part_of_the_measure(measure):
    curves = [{"class": name, "measure": measure, "median (g)": 1, "beta": 1} for name in ("pipe", "tank")]
    given = "event,site,SA(1.0),SA(0.3)\nx,east,9,1\n"
    assert chances(fragility=curves, intensities=given)[0] == 0.5
    with pytest.raises(krelnet.InputError, match="needs the measure"):
        read(fragility=curves, intensities="event,site,SA(1.0)\nx,east,9\n")


def test_what_is_assumed_is_noted():
    given = {
        "events": FILES["events"] + "z,1\n",
        "sites": FILES["sites"].replace("0,0.1", "0,0.1\nsouth,0,-0.1"),
    }
    given["nodes"] = FILES["nodes"].replace("b,0,0.1", "b,0,0.5")
    assert read(**given).notes == [
        "with no fragility class, and so surviving every event: 1 link and 2 nodes",
        "far from every site: 1 component; the furthest is node 'b', at 44.5 km",
        "with no intensities, and so counted as harmless: 1 event (z)",
    ]
    assert chances(**given)[4:] == [0, 0]  # though the pipe's curve starts above 0


def test_mangled_files_are_read_or_refused():
    rng, refused = random.Random(1), 0
    pieces = ["", ",", "\n", '"', "-", "1e999", "nan", "x", " ", "0", ";", "#", "(", "<", "%", "é"]
    for _ in range(150):
        name = rng.choice(["sites", "intensities", "fragility", "events", "model"])
        text = MODEL if name == "model" else FILES[name]
        at = rng.randrange(len(text) - 1)
        text = text[:at] + rng.choice(pieces) + text[at + rng.randint(0, 4) :] + "\n"
        model = {
            "fragility": text,
            "damage_state": "complete",
            "intensities": "event,site,PGA,SA(1)\nx,east,1,1\n",
        }
        try:
            assert all(0 <= p <= 1 for p in chances(**model if name == "model" else {name: text}))
        except krelnet.InputError:
            refused += 1
    assert 50 < refused < 145
