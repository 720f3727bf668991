"""Titles and footers that look like links, and links that look like headers."""

import pytest


def table(text):
    return text.replace("|", "\n") + "\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("From,To,km|a,b,1|b,c,2||Prepared by,J. Smith", "line 5: .* nothing in column 'km'"),
        ("From,To|1,2|2,3||Prepared by,J. Smith", "line 5: .* words where"),
        ("From,To|a,b|b,c||Lines,12|Spare,3", "line 5: .* numbers where"),
        ("From,To|a,b|b,c||Subtotal,2||c,d", "line 5: .* numbers where"),
        ("From,To|a,b|b,c||a,5|c,3", "line 5: .* a number for each"),
        ("From,To|J. Smith,Planning||Alku,Loppu|a,b|b,c", "line 4: .* under a title"),
        ("From,Smith,To,Jones||Alku,Loppu,km|a,b,1|a,c,2", "line 3: .* under a title"),
        ("From,Smith,To,Jones||Alku,Loppu,Omistaja|a,b,x|b,c,y", "line 3: .* under a title"),
    ],
)
def test_a_footer_or_a_title_is_refused_and_the_remedy_reads_it_as_links(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(table(text), p_fail=0.5)
    rows = text.replace("||", "|")
    assert len(read(table(rows), p_fail=0.5).links) == rows.count("|")


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("From,To,km|a,b,1|b,c,2||x,y,3|y,z,1", "5-6"),
        ("From,To,km|a,b,1|b,c,2||x,7,3", "5"),
        ("From,To|1,2|2,3||Revision,3", "line 5"),
        ("a,b|b,c||Prepared by,J. Smith", "4"),
        ("From,To|a,b|b,c||x,y||y,c", None),
        ('From,To,Remark|a,b,x|b,c,"two|lines"|x,y,', None),
    ],
)
def test_what_may_be_a_separate_part_is_read_with_a_note(read, text, lines):
    notes = [note for note in read(table(text), p_fail=0.5).notes if "empty row" in note]
    assert [lines in note for note in notes] == [True] * bool(lines)


@pytest.mark.parametrize(
    "text",
    [
        "From,To|m,2|h,m|NA,v|Site,2",
        "From,To,Area|Source,Load,b|Source,Target,a||Source,Year,a||End,Target,b",
        "From,To,Remarks|2,1,old|1,2,old||Start,Substation,old|2,h,new",
        "Length (km),Site,From,To|unknown,u,Site,D|2.5,Site,1,Site|1,A,D,Site",
    ],
)
def test_links_between_nodes_named_like_headings(read, text):
    assert len(read(table(text), p_fail=0.5).links) == text.replace("||", "|").count("|")
