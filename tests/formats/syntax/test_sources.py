"""Every format, however its bytes were saved."""

import gzip
import io
import random
import re

import pytest

import krelnet
from krelnet.formats.syntax import source

WAYS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be, no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "mixed": lambda text: text.encode().replace("ü".encode(), b"\xfc", 1),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "stray spaces": lambda text: " " + text.replace("\n", " \n  "),
    "ctrl-z": lambda text: text + "\x1a",
    "gzip": lambda text: gzip.compress(text.encode("utf-16"), mtime=0),
}


@pytest.mark.parametrize("way", WAYS)
def test_ways_of_saving_with_no_extension_to_go_by(read, sample, way):
    suffix, text, options = sample
    if (suffix, way) == (".m", "blank lines"):
        text = re.sub(r"\.\.\..*\n", "", text)  # in MATLAB too, a blank line ends a continued row
    assert read(WAYS[way](text), **options) == read(text, "net" + suffix, **options)


def test_standard_input(read, sample, monkeypatch):
    _, text, options = sample
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(text.encode(), mtime=0))))
    assert krelnet.read("-", **options) == read(text, **options)


def test_content_wins_over_a_wrong_extension(read, sample):
    suffix, text, options = sample
    assert read(text, "net.txt" if suffix == ".csv" else "net.csv", **options) == read(text, **options)


def test_a_code_page_is_guessed_aloud_or_named(read, refusal):
    data = "from,to,p_fail\nŁódź,Kraków,0.5\n".encode("cp1250")
    assert "--charset" in read(data).notes[0]
    assert read(data, charset="cp1250").nodes == ("Łódź", "Kraków")
    assert "line 2: the text is not valid utf-8" in refusal(data, charset="utf-8")
    assert "unknown character set" in refusal(data, charset="klingon")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"),
        (b"\xd0\xcf\x11\xe0\xa1", "save it as .xlsx"),
        (b"MATLAB 5.0 MAT-file", "savecase"),
        (gzip.compress(b"p g\ne a b 0.5\n", mtime=0)[:-9], "cut short"),
    ],
    ids=["blank", "png", "xls", "mat", "half a gzip"],
)
def test_unreadable_files(refusal, data, cause):
    assert cause in refusal(data)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "missing.txt", tmp_path):
        with pytest.raises(krelnet.InputError, match="cannot read the file"):
            krelnet.read(path)


def test_limits_on_size(refusal, monkeypatch):
    text = "p g\n" + "e a b 0.5\n" * 1000
    monkeypatch.setattr(source, "MOST_LINES", 1000)
    assert "limit of 1,000 lines" in refusal(text)
    monkeypatch.setattr(source, "MOST_BYTES", 5000)
    assert "more than the limit" in refusal(text)
    assert "more than the limit" in refusal(gzip.compress(text.encode(), mtime=0))


@pytest.mark.parametrize(
    "text", ["graph [" + "a [" * 200, "<graphml>" + "<a>" * 200, '{"nodes":' + "[" * 200_000], ids=len
)
def test_limit_on_nesting(refusal, text):
    assert "nesting is deeper" in refusal(text)


@pytest.mark.parametrize(
    ("suffix", "option", "flag"),
    [
        (".txt", {"columns": {"p_fail": "x"}}, "--columns"),
        (".txt", {"default_p_fail": 0.5}, "--default-p-fail"),
        (".csv", {"sheet": "Links"}, "--sheet"),
        (".csv", {"sources": "auto"}, "--sources auto"),
        (".m", {"two_way": True}, "--two-way"),
    ],
)
def test_an_option_that_does_not_apply_is_an_error(samples, suffix, option, flag):
    with pytest.raises(krelnet.InputError, match=f"{flag} does not apply"):
        krelnet.read(samples / f"ring{suffix}", **option)


PIECES = [*"[]{}()<>\"',;\t\n\r #%&=\\/.-e019\0", "", "nan", "1e999", "...", "\xff", "&#0;", "null", "c @"]


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice([rng.choice(PIECES), text[other : other + rng.randrange(40)]])
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 1, 3, 20, len(text)]) :]
    return text


def test_damaged_files_give_a_valid_instance_or_a_message(read, sample):
    suffix, text, options = sample
    rng = random.Random(suffix)
    outcomes = set()
    for _ in range(600):
        try:
            instance = read(damaged(text, rng), rng.choice(["net", "net" + suffix]), **options)
        except krelnet.InputError as error:
            outcomes.add("refused" if error.file else "unplaced")
        else:
            assert instance.replace(links=[tuple(link) for link in instance.links]) == instance
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
