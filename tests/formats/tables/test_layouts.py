"""Sheets as people lay them out. Each is read as CSV, with semicolons, and as a workbook."""

import datetime
import io
import random
import re
import zipfile
from fractions import Fraction

import openpyxl
import pytest
from openpyxl.styles import Font

import krelnet

PATH = [("A", "B", Fraction(1, 500)), ("B", "C", Fraction(1, 200))]
LINKS = "From,To,p_fail\nA,B,0.002\nB,C,0.005\n"


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def workbook(text, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([typed(cell) for cell in line.split(",")])
    change(book.active)
    book.save(data := io.BytesIO())
    return data.getvalue()


def formatted(text, code, *cells):
    return workbook(text, lambda sheet: [setattr(sheet[cell], "number_format", code) for cell in cells])


@pytest.fixture(
    params=[str, lambda text: text.replace(",", ";"), workbook], ids=["csv", "semicolons", "xlsx"]
)
def form(request):
    return request.param


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        (LINKS + ",,\nBus,Load,Customers\nA,0.4,0.12\n", "line 5, column 1"),
        (LINKS + "Bus,Load,Customers\nA,0.4,0.12\n", "line 4, column 1"),
        (LINKS + "\nLoads\nNode ID,Zone\nA,north\n", "line 5, column 1"),
        ("Node,Load\nA,4\n\n" + LINKS, "line 1, column 1"),
        ("From,To,p_fail,,Node,Availability\nA,B,0.002,,C,0.9\nB,C,0.005,,,\n", "line 1, column 5"),
        ("Bus,p_fail,,From,To,p_fail\nC,0.9,,A,B,0.002\nA,0.1,,B,C,0.005\nB,0.1,,,,\n", "line 1, column 1"),
        ("From,To,p_fail,,,\nA,B,0.002,,Node,p_fail\nB,C,0.005,,C,0.9\n", "line 2, column 5"),
        ("Lines\nFrom:,2023-01-01,To:,2023-12-31\n\n" + LINKS, ""),
        ("From:,2020,To:,2023\n" + LINKS, ""),
        ("From,To\n2023-01-01,2023-12-31\n\n" + LINKS, "line 1, column 1"),
        (",,%\nFrom,To,Unavailability\nA,B,0.2\nB,C,0.5\n", ""),
        ("Unit,,in percent\nFrom,To,Availability\nA,B,99.8\nB,C,99.5\n", ""),
        ("From,To,Unavailability\n-,-,[%]\nA,B,0.2\nB,C,0.5\n", ""),
        (",,Unavailability\nFrom,To,%\nA,B,0.2\nB,C,0.5\n", ""),
        ("From,To,p_fail,,Node,Status\nA,B,0.002,,X,planned\nB,C,0.005,,Y,active\n", "line 1, column 5"),
        (",,%\n,,mean\nFrom,To,Unavailability\nA,B,0.2\nB,C,0.5\n", ""),
        (",,pu\nFrom,To,Unavailability\nA,B,0.002\nB,C,0.005\n", ""),
        ("# 99% checked\np_fail,From,To\n0.002,A,B\n0.005,B,C\n", ""),
        ("From,To,,Owner,p_fail\nA,B,,north,0.002\nB,C,,south,0.005\n", "Owner"),
        ("From,To,,p_fail\nA,B,,0.002\n\nB,C,,0.005\n", ""),
        ("type,start_node,end_node,p_fail\nnode,NA,NA,\nedge,A,B,0.002\nedge,B,C,0.005\n", "rows of nodes"),
    ],
)
def test_the_links_are_found_and_the_rest_is_named(read, form, text, unused):
    instance = read(form(text))
    assert [link[:3] for link in instance.links] == PATH
    assert unused in " ".join(instance.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LINKS + "\nKnoten,Last,Kunden\nA,4,0.1\nB,3,0.2\n", "line 5: this row looks like a second header"),
        (LINKS + "\nFrom bus,To bus,kV\nC,D,0.4\n", "line 5: this row looks like a second header"),
        (LINKS + "\nSite,Region,Owner\nA,north,x\n", "line 5: this row looks like a second header"),
        ("From,To,Node,Availability\nA,B,C,0.9\nB,C,A,0.8\n", "second table beside"),
        ("From,To,,Knoten,Availability\nA,B,,X,0.9\nB,C,,,\n", "second table beside"),
        ("From,To,MTTF (h),Group,Availability\nA,B,9,duct,0.9\nB,C,9,,\n", "second table beside"),
        ("From,To,p_fail,,Plant,Status\nA,B,0.1,,G1,planned\nB,C,0.1,,G2,active\n", "second table beside"),
        (
            "Generator,Status,,From,To,p_fail\nG1,planned,,A,B,0.1\nG2,active,,B,C,0.1\n",
            "second table beside",
        ),
        ("From,To,,Availability,Node\nA,B,,0.9,X\nB,C,,0.8,Y\n", "second table beside"),
        ("From,To,,Ort,Availability\nA,B,,A,0.9\nB,C,,B,0.8\n", "second table beside"),
        ("From,To,Type,,Type,Availability\nA,B,air,,cable,0.9\nB,C,cable,,air,0.8\n", "second table beside"),
        (",,h/yr\nFrom,To,Unavailability\nA,B,0.2\n", "says 'h/yr'"),
        ("% of the year\nFrom,To,Unavailability\nA,B,0.2\n", "says '% of the year'"),
        ("Unavailability in hours per year\nFrom,To,Unavailability\nA,B,0.2\n", "hours per year"),
        (",,x 1000\nFrom,To,Unavailability\nA,B,0.2\n", "(x 1000)"),
        (",,1/a,Tage\nFrom,To,Failure rate,MTTR\nA,B,2,4\n", "says 'Tage'"),
        ("From,To,Failure,Repair\n,,rate (1/yr),days\nA,B,0.2,4\n", "says 'rate (1/yr)'"),
        ("From,To,p_fail,graphtype\nA,B,0.5,digraph\n", "graphtype is 'digraph'"),
        ("All values in per cent\n" + LINKS, "the text above it says"),
        ("Times in days\nFrom,To,Failure rate (1/yr),MTTR\nA,B,1,2\n", "the text above it says"),
        ("Rates per 100 km\nFrom,To,Failure rate,MTTR (h)\nA,B,1,2\n", "the text above it says"),
        ("From,To,Unavailability,Unit\nA,B,0.2,%\n", "'Unit' is not read"),
        (",,x 10^-3\nFrom,To,Unavailability\nA,B,0.2\n", "--columns"),
        ("From,To,Unavailability,\nA,B,0.2,%\n", "column 4 has no header"),
        ("From,To,p_fail,\nA,B,0.2,\nA,B,0.2,planned\n", "line 3: column 4 has no header"),
    ],
)
def test_two_readings_are_refused(refusal, form, text, cause):
    assert cause in refusal(form(text))


@pytest.mark.parametrize(
    "rows",
    [
        "source,target source,target",
        "Site,hub  Bus,hub  Junction,Site",
        "a,b  Substation,v",
        " Bus,x x,1 1,2",
        "Substation,Load 3,Substation Substation,Node",
        "a,b b,c  Substation,Load a,d d,c",
        "Substation,Load 1,2 2,3",
    ],
)
def test_links_that_only_look_like_headers(read, rows):
    assert len(read("from,to\n" + rows.replace(" ", "\n"), p_fail=0.5).links) == len(rows.split())


@pytest.mark.parametrize(
    "rows",
    [
        "1,2 2,3  Substation,Load 3,4",
        "a,b b,c  Substation,Load d,e",
        "a,b b,c Node,Type a,source c,load",
        "a,b b,c  Town,Region a,north b,south",
        "a,b b,c Town,People a,400 b,300",
        "a,b b,c  Bus,Feeder b,a c,a",
        "1,2 2,3  Bus,2023 1,4 2,3",
    ],
)
def test_a_row_that_may_be_a_link_or_a_header_is_refused(refusal, form, rows):
    assert "second header" in refusal(form("from,to\n" + rows.replace(" ", "\n")), p_fail=0.5)


def test_numbers_with_spaces_are_no_header(read, saved):
    nodes = saved("node,Load (kW),customers\nA,1 200.5,1 500\nB,4,12\n", "nodes.csv")
    assert read(LINKS, node_table=nodes).customers == {"A": 1500, "B": 12}


def test_units_above_the_header_apply_to_every_quantity(read, form):
    text = ",,1/km/yr,days,m\nFrom,To,Failure rate,MTTR,Length\nA,B,2,365,500\n"
    instance = read(form(text))
    assert (instance.links[0].p_fail, instance.repair_times, instance.lengths) == (0.5, (8760,), (0.5,))


def test_one_sheet_may_give_links_and_nodes(saved, form):
    file = saved(form("From,To,p_fail,,Node,Availability\nA,B,0.002,,C,0.75\nB,C,0.005,,,\n"))
    instance = krelnet.read(file, node_table=file)
    assert (instance.node_p_fail, instance.notes) == ({"C": 0.25}, ())


def test_a_second_table_far_down_a_long_file(read):
    rows = "".join(f"{node},{node + 1},0.25\n" for node in range(70_000))
    assert len(read(f"from,to,p_fail\n{rows}Bus,Load,Share\n1,2,0.5\n").links) == 70_000


@pytest.mark.parametrize("count", [300, 70_000])
def test_a_header_in_unknown_words_far_down(refusal, count):
    rows = "".join(f"{node},{node + 1},0.25\n" for node in range(count))
    assert "second header" in refusal(f"from,to,p_fail\n{rows}Knoten,Last,Anteil\n1,2,0.5\n")


def test_members_of_a_group(read, refusal, saved, form):
    def groups(text):
        return {"group_table": saved(form("group,p_fail,links" + text), "groups")}

    numbered = "{},From,To,p_fail\n3,A,B,0.5\n1,A,B,0.5\n2,A,B,0.5\n"
    assert read(form(numbered.format("Line no.")), **groups("\nduct,0.5,1\n")).groups[0].links == (2,)
    assert "at that place" in refusal(form(numbered.format("Leitung")), **groups("\nduct,0.5,1\n"))
    for numbers in (numbered.format("#"), "From,To,p_fail,Segment\nA,B,0.5,2\nB,C,0.5,1\n"):
        assert "at that place" in refusal(form(numbers), **groups("\nduct,0.5,1\n"))
        assert "at that place" in refusal(form(numbers), devices=[{"link": 1, "kind": "fuse"}])
    for more in (",", ",links", ",links.1", ",Unnamed: 3"):
        assert "its '2' may belong to 'links'" in refusal(LINKS, **groups(f"{more}\nduct,0.5,1,2\n"))
    assert "its '2' may belong to 'links'" in refusal(LINKS, **groups(",,\nduct,0.5,1,,2\n"))


def test_a_source_that_is_passed_over_is_named(read):
    instance = read(LINKS, node_table=[{"node": "A", "role": "source"}], terminals="B,C")
    assert not instance.sources
    assert "--sources auto takes them" in instance.notes[0]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Bus,P (kW),Q (kvar)\nB,100,60\n", {"demand": "P (kW)"}),
        ("Node,Load (kW),Energy (kWh/yr),Year built\nB,100,9000,1980\n", {}),
        ("node,source,terminal\nA,yes,no\nC,no,yes\n", {}),
        ("node,role\nA,source\nC,terminal\n", {}),
        ("node,Easting,Northing\nA,8,50\n", {}),
        ("Bus,P (kW),Q (kvar)\nB,90,60\n", {}),
        ("node,type\nA,plant\n", {}),
        ("node,demand,Interruption cost ($/h)\nB,100,2\n", {}),
        ("node,lon,lat\nA,8,50\n", {}),
        ("id,type,start_node,end_node,demand\nB,node,NA,NA,100\nE1,edge,A,B,\n", {}),
    ],
)
def test_a_table_of_nodes_needs_no_probabilities(read, saved, form, text, columns):
    instance = read(LINKS, node_table=saved(form(text), "nodes"), columns=columns)
    assert (instance.node_p_fail, instance.demands) == ({}, {"B": 100} if "100" in text else {})


@pytest.mark.parametrize(
    "code", ['0.00"%"', r"0.00\%", '0.0" %";-0.0', '[Blue]0.0 "percent"', '[=0]"-";0.0"%"']
)
def test_a_format_that_only_shows_a_percent_sign(read, code):
    data = formatted("From,To,Unavailability\nA,B,0.2\nB,C,0.5\n", code, "C2", "C3")
    assert [link[:3] for link in read(data).links] == PATH


@pytest.mark.parametrize("code", ['0.0" h/yr"', '0.0" % of time"'])
def test_a_format_that_shows_a_unit_which_is_no_probability(refusal, code):
    assert code[5:-1] in refusal(formatted("From,To,Unavailability\nA,B,0.2\n", code, "C2"))


def test_headings_that_are_merged_over_a_row_of_units(read):
    text = "From,To,p_fail,MTTR\n,,%,days\nA,B,50,2\n"
    instance = read(workbook(text, lambda sheet: [sheet.merge_cells(cells) for cells in ("A1:A2", "B1:B2")]))
    assert (instance.links[0].p_fail, instance.repair_times) == (0.5, (48,))


@pytest.mark.parametrize(
    ("code", "hours"), [("[h]:mm:ss", 36), ("h:mm", 36), ('0.0 "days"', 36), ("0.0", 1.5)]
)
def test_a_format_that_shows_a_time(read, code, hours):
    assert read(formatted("From,To,p_fail,MTTR\nA,B,0.5,1.5\n", code, "D2")).repair_times == (hours,)


@pytest.mark.parametrize("text", ["36:00", "36:00:00", '"1 day, 12:00:00"', "1 days 12:00:00"])
def test_a_duration_as_text(read, text):
    assert read(f"From,To,p_fail,MTTR\nA,B,0.5,{text}\n").repair_times == (36,)


def test_merged_struck_and_hidden_cells(read, refusal, saved):
    text, groups = (
        "From,To,p_fail,groups\nA,B,0.5,duct\nA,B,0.25,\nB,C,0.5,\n",
        saved("group,p_fail\nduct,0.5", "g"),
    )
    assert read(workbook(text, lambda sheet: sheet.merge_cells("D2:D3")), group_table=groups).groups[
        0
    ].links == (1, 2)
    both_ends = workbook(LINKS, lambda sheet: [sheet.merge_cells(cells) for cells in ("A2:A3", "B2:B3")])
    assert "line 3: both ends are merged" in refusal(both_ends)
    struck = workbook(LINKS, lambda sheet: setattr(sheet["A3"], "font", Font(strike=True)))
    assert "line 3: the row is struck out" in refusal(struck)
    hidden = workbook(LINKS, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    assert "1 hidden row" in read(hidden).notes[0]


def changed(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    assert new in out.getvalue()
    return out.getvalue()


@pytest.mark.parametrize(
    "value", [1e-18, 2**53 + 2, True, " <é> & ", "a\nb", datetime.datetime(2020, 3, 1), -7]
)
@pytest.mark.parametrize("spacing", [b"<c r=", b"<!-- a --> <c\n r="])
def test_a_cell_is_what_openpyxl_makes_of_it(read, value, spacing):
    data = changed(workbook(LINKS, lambda sheet: sheet.cell(2, 1, value)), b"<c r=", spacing)
    expected = openpyxl.load_workbook(io.BytesIO(data)).active["A2"].value
    assert read(data).nodes[0] == str(expected).strip()


@pytest.mark.parametrize(
    ("mark", "more", "limit"),
    [
        (b"</sheetData>", b'<row r="99999999999"><c r="A99999999999"><v>1</v></c></row>', "10,000,000 rows"),
        (b"</sheetData>", b'<row r="4">' + b"<c/>" * 20_000 + b"</row>", "16,384 columns"),
        (b"</cellXfs>", b"<xf/>" * 200_000, "100,000 styles"),
        (b"</sheets>", b"<sheet/>" * 2000, "1,000 sheets"),
    ],
    ids=["row", "columns", "styles", "sheets"],
)
def test_an_oversized_workbook_is_refused_by_its_limit(refusal, mark, more, limit):
    assert f"limit of {limit}" in refusal(changed(workbook(LINKS), mark, more + mark))


@pytest.mark.parametrize("prefix", [b"", b"x:"])
def test_a_sheet_that_is_read_in_several_pieces(read, prefix):
    data = changed(workbook(LINKS), b"</sheetData>", b"@@</sheetData>")
    cells = '<c r="A{0}"><v>{0}</v></c><c r="B{0}"><v>1</v></c><c r="C{0}"{1}><v>0.5</v></c>'
    rows = (f'<row r="{n}">{cells.format(n, " " * (n == 5000))}</row>' for n in range(4, 12_000))
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            part = (
                source.read(name).replace(b"@@", "".join(rows).encode())
                if "sheet1" in name
                else source.read(name)
            )
            copy.writestr(name, re.sub(rb"<(/?)(?=\w)", rb"<\1" + prefix, part) if "sheet1" in name else part)
    assert [link.tail for link in read(out.getvalue()).links[2:]] == list(map(str, range(4, 12_000)))


@pytest.mark.parametrize("mark", ",;\t ")
def test_a_row_that_is_too_wide_is_refused_wherever_it_is(read, refusal, mark):
    wide = f"{mark}x" * 20_000
    for text in (f"from,to{wide}\na,b\n", f"from,to\na,b\nb,c{wide}\n"):
        assert "limit of 16,384 columns" in refusal(text.replace(",", mark), p_fail=0.5)
    assert len(read(f'from,to,shape\na,b,"{wide}"\n', p_fail=0.5).links) == 1


def test_damaged_workbooks_give_an_instance_or_a_message(saved):
    with zipfile.ZipFile(io.BytesIO(formatted(LINKS, "0.0%", "C2"))) as book:
        parts = {name: book.read(name) for name in book.namelist() if "theme" not in name}
    rng, outcomes = random.Random(1), set()
    for _ in range(400):
        victim = rng.choice([name for name in parts if name.startswith("xl/")])
        at = rng.randrange(len(parts[victim]))
        piece = rng.choice([b"", b"<", b">", b'"', b"9" * 30, b"-", b"nan", b"\xff", b"&", b"<c>", b"e999"])
        with zipfile.ZipFile(out := io.BytesIO(), "w") as copy:
            for name, data in parts.items():
                copy.writestr(
                    name, data[:at] + piece + data[at + rng.randrange(4) :] if name == victim else data
                )
        try:
            outcomes.add(bool(krelnet.read(saved(out.getvalue())).links))
        except krelnet.InputError as error:
            outcomes.add(error.file and "refused")
    assert outcomes == {True, "refused"}


def with_units(text, **codes):
    return workbook(text, lambda sheet: [setattr(sheet[at], "number_format", codes[at]) for at in codes])


def test_number_formats_that_mix_units_are_converted_or_refused(read, saved):
    text = "From,To,p_fail,Length,Rating\nA,B,0.1,1500,1\nB,C,0.1,500,500"
    links = with_units(text, D2='0.0," km"', D3='0" m"', E2='0" MW"', E3='0" kW"')
    assert list(read(links).lengths) == [1.5, 0.5]

    def loads(title, first, second):
        nodes = with_units(f"Node,{title}\nA,1\nB,500", B2=f'0" {first}"', B3=f'0" {second}"')
        return read(LINKS, node_table=saved(nodes, "nodes.xlsx"))

    assert loads("Demand (kW)", "kW", "kW").demands == {"A": 1, "B": 500}
    for mixed in [("Demand", "MW", "kW"), ("Demand (MW)", "kW", "kW"), ("Demand", "L/s", "gpm")]:
        with pytest.raises(krelnet.InputError, match="convert them to one unit"):
            loads(*mixed)
