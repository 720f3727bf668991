from fractions import Fraction

import pytest

import krelnet


@pytest.fixture
def model(samples):
    return (samples / "ring.inp").read_text(encoding="utf-8")


def test_epanet(samples):
    instance = krelnet.read(samples / "ring.inp", p_fail=0.5, sources="auto")
    assert [str(link) for link in instance.links] == [
        "10 (10 -- High St)",
        "20 (10 -- High St)",
        "30 (Rhône -- 1)",
        "~@Pump-1 (River -- 10)",
        "V1 (High St -- Rhône)",
    ]
    assert (instance.sources, instance.positions) == (("River", "1"), {"10": (9, 27.85)})
    assert instance.notes == (
        "kept 2 closed links, as able to open: 20, ~@Pump-1",
        "pumps and check valves (2) are read as two-way links",
        "pressure-reducing and pressure-sustaining valves (1) pass water one way, "
        "but are read as two-way links: V1",
    )
    assert (instance.demands, instance.demand_unit) == ({"High St": 1}, "GPM")


def test_a_model_that_is_cut_short_gets_a_note(read, model):
    assert "no [END]" in read(model.partition("[PUMPS]")[0], p_fail=0.5).notes[-1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" River  10  HEAD 1", " Rivr  10", "line 22: link 4 ends at node 'Rivr'"),
        (" River  10  HEAD 1", " River", "line 22: the line is cut short"),
        (" V1 ", " 30 ", "line 25: link '30' is listed twice"),
        ("[VALVES]", "[CONDUITS]", "SWMM"),
    ],
)
def test_epanet_faults(refusal, model, old, new, cause):
    assert cause in refusal(model.replace(old, new), p_fail=0.5)


def with_sections(model, text):
    return model.replace("[END]", text + "\n[END]")


def test_words_after_a_heading_are_ignored(read, model):
    instance = read(model.replace("[tanks]", "[tanks] on the hill"), p_fail=0.5, sources="auto")
    assert instance.sources == ("River", "1")


def test_a_misspelt_section_is_named(read, model):
    assert "not used: [VLAVES]" in read(model.replace("[VALVES]", "[VLAVES]"), p_fail=0.5).notes[-1]


@pytest.mark.parametrize(
    ("status", "closed"),
    [
        ("9 30 Closed", "10, 20, ~@Pump-1"),  # by number, though "9" > "30"; a check valve takes no status
        ("V0 V9 closed", "20, ~@Pump-1, V1"),
        ("20 Open\n~@Pump-1 1.2\n10 CLOSED", "10"),
        ("20 Open\n~@Pump-1 Open\n~@Pump-1 0", "~@Pump-1"),
        ("V1 Closed\nV1 40\n20 5", "20, ~@Pump-1"),
    ],
)
def test_statuses(read, model, status, closed):
    assert read(with_sections(model, "[STATUS]\n" + status), p_fail=0.5).notes[0].endswith("open: " + closed)


def test_demand_categories_replace_the_junctions_own(read, model):
    extra = '[DEMANDS]\n"High St" 2.5\n"High St" 0.1 ;school\n10 4\n[OPTIONS]\nUnits lps\nDemand Multiplier 2'
    instance = read(with_sections(model, extra + "\nDemand Model PDA"), p_fail=0.5)
    assert (instance.demands, instance.demand_unit) == ({"High St": Fraction("5.2"), "10": 8}, "LPS")


@pytest.mark.parametrize(
    ("sections", "demand"),
    [
        ("[PATTERNS]\n1 0.5\n1 1.5", 1),
        ("[PATTERNS]\n1 400 600", 500),
        ("[PATTERNS]\n1 400\nday 2 4\n[OPTIONS]\nPattern day\nDemand Multiplier 2", 6),
        ('[PATTERNS]\n1 400\nday 2 4\n[DEMANDS]\n"High St" 5 day\n"High St" 1', 415),
    ],
)
def test_a_demand_is_its_mean_over_its_pattern(read, model, sections, demand):
    assert read(with_sections(model, sections), p_fail=0.5).demands == {"High St": demand}


def test_an_inflow_is_no_source_but_is_named(read, model):
    instance = read(model.replace("147   0", "147  -9"), p_fail=0.5, sources="auto")
    assert instance.sources == ("River", "1")
    assert any(note.endswith("where water enters: 10") for note in instance.notes)


def test_a_demand_that_is_no_number_costs_only_the_quantities(read, model):
    instance = read(model.replace("32  1", "32  1,5"), p_fail=0.5)
    assert (len(instance.links), instance.demands) == (5, {})
    assert "on line 7 '1,5' is no number" in instance.notes[-1]
