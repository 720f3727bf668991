"""Every example in the manual and in the docstrings runs, and prints what it shows."""

import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

import krelnet

ROOT = Path(__file__).parent.parent
PAGES = sorted(
    [
        ROOT / "README.md",
        ROOT / "CONTRIBUTING.md",
        *ROOT.glob("docs/**/*.md"),
        *ROOT.glob("encodings/*.md"),
        ROOT / "instances/README.md",
    ]
)
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE = re.compile(r'^```\w+ title="(.+?)"\n(.*?)^```', re.MULTILINE | re.DOTALL)  # which the reader saves
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]
MODULES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts)
    for file in sorted(ROOT.glob("krelnet/**/*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


def short(page):
    return str(page.relative_to(ROOT))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)


def run_doctest(example):
    report = []
    assert (
        doctest.DocTestRunner(optionflags=FLAGS).run(example, out=report.append, clear_globs=False).attempted
    )
    assert not report, "".join(report)


def test_there_are_examples():
    assert len(WITH_EXAMPLES) > 10
    assert len(MODULES) > 5


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=short)
def test_page_examples(page, cli):
    names = {}
    for file, text in FILE.findall(page.read_text(encoding="utf-8")):
        Path(file).write_text(text, encoding="utf-8")
    for kind, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if kind == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, short(page), str(page), 0)
            run_doctest(example)
            names = example.globs
            continue
        for command in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            line, _, shown = command.partition("\n")
            program, *words = shlex.split(line)
            status, out, err = cli(*words)
            assert (program, status) == ("krelnet", 0), err
            assert doctest.OutputChecker().check_output(shown, out, FLAGS), f"{line}\n{out}"


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name):
    public = {name: getattr(krelnet, name) for name in krelnet.__all__}
    found = doctest.DocTestFinder().find(
        importlib.import_module(name), extraglobs=public | {"krelnet": krelnet}
    )
    examples = [example for example in found if example.examples]
    assert examples
    for example in examples:
        run_doctest(example)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=short)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), f"{target}#{anchor}"


def test_the_version_is_the_same_everywhere():
    assert f'\nversion = "{krelnet.__version__}"\n' in (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    assert f"\nversion: {krelnet.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_manual_lists_every_page_and_public_name():
    nav, python = (
        (ROOT / name).read_text(encoding="utf-8") for name in ("mkdocs.yml", "docs/reference/python.md")
    )
    assert sorted(re.findall(r"(\S+\.md)$", nav, re.MULTILINE)) == sorted(
        short(page).removeprefix("docs/") for page in PAGES
    )
    assert [name for name in krelnet.__all__ if f"`{name}`" not in python] == []
