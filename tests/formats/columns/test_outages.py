"""Rates, repair times and lengths, from columns and from flags."""

import re
from fractions import Fraction

import pytest

import krelnet
from closeness import approx


def share(rate, hours):
    down = Fraction(rate) * Fraction(hours)
    return down / (8760 + down)


def one_link(header, cells, separator=","):
    return f"from{separator}to{separator}{header}\na{separator}b{separator}{cells}\n"


@pytest.mark.parametrize(
    ("header", "cells", "rate", "hours"),
    [
        ("Failure rate (1/yr),MTTR (h)", "0.5,12", "0.5", 12),
        ("failure_rate,repair_time", "0.5,12", "0.5", 12),
        ("Perm OutRate,Duration,Tran OutRate", "0.31,14,0.9", "0.31", 14),
        ("Failures per year,Mean time to repair (days)", "2,1.5", 2, 36),
        ("λ (f/yr),r (h),R", "0.065,5,0.01", "0.065", 5),
        ("Fault rate [1/a],Restoration time [min]", "3,90", 3, "1.5"),
        ("lambda_per_hour,mttr_hours", "1e-4,4", "0.876", 4),
        ("Failure rate (per million hours),MTTR", "100,4", "0.876", 4),
        ("FIT,MTTR", "100000,4", "0.876", 4),
        ("Annual outage frequency,Outage duration (hrs)", "2,3", 2, 3),
        ("Failure rate (yr⁻¹),MTTR", "2,2 days", 2, 48),
        ("Forced outage rate (1/yr),MTTR", "2,3", 2, 3),
        ("MTTF (years),MTTR (h)", "4,10", "0.25", 10),
        ("MTBF,MTTR", '"17,520.0",10', "0.5", 10),
        ("MTBF,MTTF,MTTR", "17530,17 520,10", "0.5", 10),
        ("Failure rate (1/km/yr),MTTR,Length (m)", "0.02,8,2500", "0.05", 8),
        ("Breaks per 100 miles per year,Repair time (h),length_ft", "25,8,2640", "0.125", 8),
        ("faults/km-yr,MTTR,km", "0.1,8,3", "0.3", 8),
    ],
)
def test_rates_and_times_in_their_units(read, header, cells, rate, hours):
    instance = read(one_link(header, cells))
    assert (instance.links[0].p_fail, instance.repair_times) == (share(rate, hours), (Fraction(hours),))


def test_what_is_assumed_is_noted(read):
    assert read(one_link("Failure rate (1/yr),MTTR (h)", "1,2")).notes == ()
    notes = " ".join(read(one_link("MTBF,MTTR", "900,100")).notes)
    assert "'MTBF' is read as the mean time to failure" in notes
    assert "'MTTR' names no unit, and is read as hours" in notes


@pytest.mark.parametrize(
    ("header", "cells", "options", "cause"),
    [
        ("Failure rate (1/yr)", "0.2", {}, "line 2: link 1 (a to b) has a failure rate but no repair time"),
        ("MTTF", "100", {"default_p_fail": 0.5}, "no repair time"),
        ("failure rate,MTTR", "0.2,0", {}, "no repair time"),
        ("Tran OutRate,Duration", "0.2,3", {}, "failure_rate=NAME"),
        ("failures,MTTR", "3,3", {}, "failure_rate=NAME"),
        ("Failure rate (%),MTTR", "2,3", {}, "cannot tell the unit"),
        ("Failure rate (1e-6/h),MTTR", "2,3", {}, "cannot tell the unit"),
        ("failure rate,MTTR (m)", "2,3", {}, "cannot tell the unit"),
        ("failure rate,Repair (1/h)", "2,3", {}, "cannot tell the unit"),
        ("failure rate,Outage time (h/yr)", "2,3", {}, "cannot tell the unit"),
        ("failure rate,fault rate,MTTR", "1,2,3", {}, "choose with"),
        ("failure rate,MTTR", "-1,3", {}, "line 2: failure rate -1 is negative"),
        ("failure rate,MTTR", "1,soon", {}, "line 2: repair time 'soon' is not a number"),
        ("MTTF,MTTR", "0,3", {}, "is 0"),
        ("MTTF,MTTR", '"20,000",3', {}, "could be 20000"),
        ("length", "3", {"failure_rate": "1/km", "repair_time": 1}, "give --length-unit"),
        ("p_fail", "0.5", {"failure_rate": "1/km", "repair_time": 1}, "gives no lengths"),
        ("length_km", "3", {"failure_rate": 1}, "no repair time"),
        ("length_km", "3", {"failure_rate": "1/furlong"}, "is no rate"),
        ("length_km", "3", {"failure_rate": 1, "p_fail": 0.5}, "give one of them"),
    ],
)
def test_faults_never_advise_taking_a_rate_for_a_probability(refusal, header, cells, options, cause):
    message = refusal(one_link(header, cells), **options)
    assert cause in message
    assert not re.search("p_(fail|work)=", message)


def test_a_columns_other_numbers_tell_thousands_from_decimals(read, refusal):
    def times(first, second):
        return f"from;to;failure rate;MTTR\na;b;1;{first}\nb;c;1;{second}\n"

    assert read(times("1,200", "0,5")).repair_times == (Fraction("1.2"), 0.5)
    assert read(times("1,200", "0.5")).repair_times == (1200, 0.5)
    assert read(times("1.200", "0,5")).repair_times == (1200, 0.5)
    assert "could be 1200" in refusal(times("1.200", "7"))


def test_probabilities_go_before_rates_unless_those_are_named(read):
    text = one_link("p_fail,failure rate,MTTR", "0.25,2,3") + "b,c,,4,5\n"
    assert [link.p_fail for link in read(text).links] == [0.25, share(4, 5)]
    assert [link.p_fail for link in read(text, default_p_fail=0.5).links] == [0.25, 0.5]
    assert read(text, columns={"failure_rate": "failure rate"}).links[0].p_fail == share(2, 3)
    assert read(text, p_fail=0.5).repair_times == (3, 5)


def test_faulty_data_that_nothing_needs_stop_no_file(read):
    instance = read(one_link("p_fail,MTTR,length,failure rate", "0.25,long,far,high"))
    assert (instance.links[0].p_fail, instance.repair_times) == (0.25, ())
    assert "repair times are not read: line 2" in instance.notes[0]


@pytest.mark.parametrize(
    ("rate", "options", "yearly"),
    [
        (0.5, {}, "0.5"),
        ("1/4", {}, "0.25"),
        ("0.02/km", {"length_unit": "km"}, "0.2"),
        ("0.02/mi", {"length_unit": "miles"}, "0.2"),
        ("2/100km/yr", {"length_unit": "mi"}, "0.3218688"),
    ],
)
def test_flags_give_every_link_a_rate(read, rate, options, yearly):
    instance = read(one_link("p_fail,length,MTTR", "0.5,10,99"), failure_rate=rate, repair_time=8, **options)
    assert (instance.links[0].p_fail, instance.repair_times) == (share(yearly, 8), (8,))
    assert "--repair-time replaces the file's own for 1 link" in instance.notes


def test_a_link_with_no_length(read, refusal):
    text, rates = one_link("Length (km)", "2") + "b,c,\n", {"failure_rate": "1/km", "repair_time": 3}
    assert "line 3: link 2 (b to c) has no length" in refusal(text, **rates)
    assert [link.p_fail for link in read(text, default_p_fail=0, **rates).links] == [share(2, 3), 0]


def test_a_repair_time_leaves_probabilities_as_they_are(read):
    instance = read("p g\ne a b 0.75\nv a 0.5\ng duct 0.9 1\n", repair_time="2.5")
    assert (instance.links[0].p_fail, instance.repair_times) == (0.25, (2.5,))
    assert (instance.node_repair_times, instance.groups[0].repair_time) == ({"a": 2.5}, 2.5)


def test_nodes_have_rates_demands_and_customers(read, refusal, saved):
    links = one_link("p_fail", "0.5") + "b,c,0.5\n"
    table = "Bus,Failure rate (1/yr),MTTR (h),Load (kW),No. of customers\n"
    table += 'a,0,,0,0\nb,2,3,12.5,"1,200"\nc,4,,-1,7\n'
    instance = read(links, node_table=saved(table, "nodes.csv"), repair_time=6)
    assert instance.node_p_fail == {"b": share(2, 3), "c": share(4, 6)}
    assert instance.node_repair_times == {"b": 3, "c": 6}
    assert (instance.demands, instance.demand_unit, instance.customers) == (
        {"b": 12.5},
        "kW",
        {"b": 1200, "c": 7},
    )
    assert "negative demand" in instance.notes[-1]
    assert "node 'c' has a failure rate but no repair time" in refusal(
        links, node_table=saved(table, "nodes.csv")
    )
    assert "line 2: demand 'n/a'" in refusal(links, node_table=saved("node,demand\nb,n/a\n", "nodes.csv"))
    plain = read(links, node_table=saved("node,demand_mw\nb,3\n", "nodes.csv"))
    assert (plain.node_p_fail, plain.demands, plain.demand_unit) == ({}, {"b": 3}, "MW")


def test_every_command_takes_the_flags(cli, saved):
    file = saved(one_link("Failure rate (1/yr)", "2"))
    assert cli("convert", file, "--repair-time", "20").out == "p g\nc @repair 20\ne a b 219/220\n"
    status, out, _ = cli("mttf", file, "--repair-time", "20", "--terminals", "all", "--json")
    assert (status, krelnet.read(file, repair_time=20).links[0].p_fail) == (0, Fraction(1, 220))
    assert float(re.search(r'"mttf": ([\d.]+)', out)[1]) == approx(8760 / 2)


@pytest.mark.parametrize(
    ("header", "cells", "rate", "hours"),
    [
        ("Failure rate (per 10⁶ h),MTTR", "100,4", "0.876", 4),
        ("Failure rate (per 10^6 hours),MTTR", "100,4", "0.876", 4),
        ("Failure rate (1/1e6 h),MTTR", "100,4", "0.876", 4),
        ("Failure rate (per M hours),MTTR,length_km", "100,4,1", "0.876", 4),
        ("Faults per 10² km per year,MTTR,length_km", "3,4,50", "1.5", 4),
        ("Failure rate (times/yr),MTTR", "2,4", 2, 4),
        ("Outages per circuit-km per year,MTTR,km", "2,4,3", 6, 4),
        ("Mean time between outages (days),MTTR", "730,4", "0.5", 4),
        ("Failure rate,MTTR,MTTR_min,MTTR_max", "2,4,1,9", 2, 4),
        ("Failure rate,MTTR,Length unit,Units", "2,4,km,m3/h", 2, 4),
    ],
)
def test_scaled_units_and_neighbouring_columns(read, header, cells, rate, hours):
    assert read(one_link(header, cells)).links[0].p_fail == share(rate, hours)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("Failure rate,MTTR_min,MTTR_max", "2,1,9", "no repair time"),
        ("Failure rate,Total outage duration (h)", "2,90", "no repair time"),
        ("Failure rate,Annual outage duration (h)", "2,8", "cannot tell the unit"),
        ("Failure rate,Repair ($)", "2,500", "cannot tell the unit"),
        ("Failure frequency (years),MTTR", "25,8", "cannot tell the unit"),
        ("Failure rate (10⁻⁶/h),MTTR", "25,8", "cannot tell the unit"),
        ("MTTF,MTTF unit,MTTR (h)", "1,years,8", "'MTTF unit' is not read"),
        ("Failure rate,Rate unit,MTTR (h)", "1,per km,8", "'Rate unit' is not read"),
    ],
)
def test_a_number_that_may_mean_something_else_is_refused(refusal, header, cells, cause):
    assert cause in refusal(one_link(header, cells))


@pytest.mark.parametrize(
    "header", ["Ausfallrate", "Störungen (1/a)", "p_fail per km", "Unavailability (h/a)"]
)
def test_no_message_advises_a_rate_as_a_probability(refusal, header):
    assert "p_fail=" not in refusal(one_link(header, "0.5"))
