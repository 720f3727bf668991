import csv

import pytest

import krelnet

FORMULA, MARKUP = "=1+2", "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A feeder, on which every figure has a closed form: well - a - b - c, and d on its own spur."""
    monkeypatch.chdir(tmp_path)
    tables = {
        "pipes.csv": [
            ("name", "from", "to", "p_fail", "repair_time"),
            ("main", "well", "a", 0.001, 10),
            (FORMULA, "a", "b", 0.01, 10),
            (MARKUP, "b", "c", 0.002, 10),
            ("#N/A", "well", "d", 0.0001, 10),
        ],
        "nodes.csv": [
            ("node", "label", "demand (GPM)", "lon", "lat"),
            ("well", "Well", 0, 6.08, 50.77),
            ("a", "Aachen", 10, 6.18, 50.77),
            ("b", FORMULA, 2, 6.28, 50.79),
            ("c", MARKUP, 1, 6.38, 50.83),
            ("d", "Düren", 50, 6.08, 50.87),
        ],
    }
    for name, rows in tables.items():
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return ["pipes.csv", "--node-table", "nodes.csv"]


@pytest.fixture
def feeder(files):
    return krelnet.read("pipes.csv", node_table="nodes.csv", sources=["well"], terminals=["c"])


@pytest.fixture
def names():
    return FORMULA, MARKUP
