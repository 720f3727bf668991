"""Splitting in bulk gives what splitting line by line does, errors and notes included."""

import random

import numpy as np
import pytest

import krelnet
from krelnet.formats.syntax import block, values
from krelnet.formats.tables import delimited

NAMES = ["1", "01", "é", "12345678", "123456789", "Hauptbahnhof-Nord", "Hauptbahnhof-Süd", "from"]
ROWS = [
    *("from,to,p_fail", "", ",,", " ", "# note", "x,y", "x,y,0.5,", "x,y,0.5,z", '"x",y,0.5', "x,#N/A,0.5"),
    *("x, y,0.5 ", "x,  y,0.5", "'=x,é,0.5", ",y,0.5", "x,,0.5", "x,y,", "x,y,2", "x\xa0,y,1", " x,y,1"),
    *('"x,y",0.5', '"x""",y,0.5', '"",y,1', "x\x1c,y,1", "x\x01,y,1", "x" * 41 + ",y,1", "x,y\r1,z,0.5"),
    *("x,Err:502,0.5", "\xa0,\xa0,\xa0", "\u2003,,"),
]
LINES = [
    "a x y 1/2",
    "e x y",
    "e  x y 1",
    " e x y 1",
    "e\tx y 1",
    "c a b c",
    "v x 0.5",
    "T 1 x",
    "",
    "e x y 2",
]
LINES += [
    'e "x y" z 1',
    "c @name L",
    "g duct 0.5 1 2",
    "e x y 0.5 # note",
    "e x y 0.",
    "c @nodes é 1",
    "x 1 2 3",
]


@pytest.fixture
def both_ways(read, monkeypatch):
    """Check that the outcomes agree, and return whether a block was used."""
    used, columns = [], block.Block.columns
    monkeypatch.setattr(block.Block, "columns", lambda *args: used.append(True) or columns(*args))
    monkeypatch.setattr(delimited, "SURVEYED_ROWS", 10)

    def check(text, **options):
        outcomes = []
        used.clear()
        for least in (len(text) + 1, 0):
            monkeypatch.setattr(values, "BULK_CHARACTERS", least)
            try:
                instance = read(text, **options)
                outcomes.append((instance, instance.notes))
            except krelnet.InputError as error:
                outcomes.append(str(error))
        assert outcomes[0] == outcomes[1]
        return bool(used)

    return check


def plain_rows(rng, form):
    return [form.format(*rng.choices(NAMES, k=2), rng.choice(["0.5", "0.25"])) for _ in range(25)]


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_tables(both_ways, separator):
    rng, used = random.Random(separator), []
    for odd in [[row] for row in ROWS] + [rng.choices(ROWS, k=2) for _ in range(30)]:
        rows = [
            "Title",
            "",
            "from,to,p_fail",
            *plain_rows(rng, "{},{},{}"),
            *odd,
            *["p,q,1"] * rng.randrange(2),
        ]
        used.append(both_ways(rng.choice(["\n", "\r\n"]).join(rows).replace(",", separator)))
    assert 3 <= sum(used) < len(used)


def test_every_role_and_option_takes_encoded_columns(both_ways, saved):
    rng = random.Random(1)
    header = "from,to,failure rate,MTTR,length_km,status,groups,oneway,circuits,name"
    rows = [
        f"{row},8,3,{int(i % 9 > 0)},{'duct' * (i % 2)},{i % 2},2,L{i}"
        for i, row in enumerate(plain_rows(rng, "{},{},1"))
    ]
    text, groups = "\n".join([header, *rows]), saved("group,p_fail\nduct,0.5\n", "g.csv")
    for options in [
        {},
        {"two_way": True},
        {"p_fail": 0.5, "columns": {"in_service": "none"}},
        {"failure_rate": "1/km", "columns": {"circuits": "circuits"}},
        {"link_table": saved("name,from,to,p_fail,one_way\nL1,,,0.5,1\n", "data.csv")},
        {"add_links": saved("from,to,p_fail\n1,x,0.5\n", "more.csv")},
        {"node_table": saved("node,p_fail\né,0.5\n", "nodes.csv"), "columns": {"in_service": "none"}},
    ]:
        assert both_ways(text, group_table=groups, **options)
    assert both_ways("\n".join(plain_rows(rng, "{} {} {}")).replace("from", "x"), columns={"p_work": 3})


def test_the_instance_format(both_ways):
    rng, used = random.Random(2), []
    for line in LINES:
        for place in (0, 12, 25):
            lines = plain_rows(rng, "e {} {} {}")
            lines.insert(place, line)
            used.append(both_ways("p g\n" + "\n".join(lines) + "\n" * rng.randrange(2)))
    assert 20 < sum(used) < len(used)


def test_cells_that_share_a_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(block, "_MIXER", np.uint64(0))
    cells = ["North-Station-1", "South-Station-1", "North-Station-1"]
    assert list(block.Block.of("\n".join(cells), ",", 1).columns(0)[0]) == cells
