"""Bring the files outside docs/ that pages link to into the site, so that links work there and in a clone."""

import os
import re
from pathlib import Path
from textwrap import indent

from markdown import Extension
from markdown.preprocessors import Preprocessor
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[\w./-]+\.\w+(?=[#)])")


def place(file):
    """The file's path on the site, where docs/ and the project's root are one folder."""
    return file.relative_to(DOCS if file.is_relative_to(DOCS) else ROOT).as_posix()


class Examples(Extension, Preprocessor):
    """Show a docstring's bare `>>>` lines as code, which Markdown would take for quotations."""

    def extendMarkdown(self, md):
        md.preprocessors.register(self, "examples", 15)  # after fenced code is set aside

    def run(self, lines):
        return re.sub(r"(?m)^>>> .*(\n.+)*", lambda found: indent(found[0], "    "), "\n".join(lines)).split(
            "\n"
        )


def on_config(config):
    config.markdown_extensions.append(Examples())


def on_files(files, config):
    found = [ROOT / "README.md", *DOCS.rglob("*.md")]
    for page in found:
        targets = LINK.findall(page.read_text(encoding="utf-8")) if page.suffix == ".md" else []
        for target in ((page.parent / name).resolve() for name in targets):
            if target.is_file() and target not in found:
                found.append(target)
    for file in found:
        if not file.is_relative_to(DOCS):
            files.append(File.generated(config, place(file), abs_src_path=str(file)))
    return files


def on_page_markdown(markdown, page, config, files):
    source = Path(page.file.abs_src_path).resolve()

    def on_site(link):
        return os.path.relpath(place((source.parent / link[0]).resolve()), Path(place(source)).parent)

    return LINK.sub(on_site, markdown)
