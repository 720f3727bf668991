import pytest

import krelnet


@pytest.mark.parametrize("file", ["ring-sndlib.txt", "ring-sndlib.xml"])
def test_demands_and_paths_are_no_links(samples, file):
    instance = krelnet.read(samples / file, p_fail=0.5)
    assert [str(link) for link in instance.links] == ["L1 (Genève -- Bern)", "L2 (Bern -- Chur)"]
    assert instance.positions == {"Genève": (6.1, 46.2), "Chur": (9.5, 46.8)}
    assert instance.notes == ("not used: 1 demand between pairs of nodes",)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("txt", "( Bern Chur )", "( Bern Cur )", "line 13: link 2 ends at node 'Cur'"),
        ("txt", "( Bern Chur )", "( Bern )", "line 13: cannot understand"),
        ("txt", "  )\n)\n", "", "never closed"),
        ("txt", "LINKS (", "LINK-CONFIGURATIONS (", "starts no section"),
        ("xml", "<target>Bern</target>", "", "line 10: this <link> lacks"),
    ],
)
def test_faults(refusal, samples, file, old, new, cause):
    text = (samples / f"ring-sndlib.{file}").read_text(encoding="utf-8")
    assert cause in refusal(text.replace(old, new), p_fail=0.5)
