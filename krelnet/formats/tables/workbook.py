"""The cells of an .xlsx workbook as a person sees them, read straight from its XML.

openpyxl takes several times as long, and cannot be stopped at a limit. calamine gives neither number
formats nor error cells. Both change what a number means.
"""

import codecs
import html
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial
from itertools import islice
from math import inf

from krelnet.formats.syntax import source as limits
from krelnet.formats.tables.number_formats import shown_number
from krelnet.formats.tables.rows import MOST_COLUMNS, Rows, too_wide
from krelnet.formats.tables.sheet import (
    MOST_CELLS,
    ON,
    CellStyle,
    Sheet,
    attributes_in,
    elements,
    over_limit,
    text_in,
)
from krelnet.model.errors import InputError

# Limits that the docs state. Each is above what Excel allows or can work with.
_MOST_STYLES = 100_000
_MOST_SHEETS = 1000
_MOST_MERGES = 500_000
_CHUNK = 1 << 18  # bytes; a sheet's first rows are read without the rest

_HEAD_CHUNKS = 8
_STRING = re.compile(r"<si\s*+(?:/>|>((?:[^<]++|<(?!/?si[\s>/]))*+)</si>)")


@contextmanager
def opened(archive: bytes) -> Iterator["Workbook"]:
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as parts:
            yield Workbook(parts)
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        LookupError,
        ValueError,
        OSError,
    ) as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"cannot read the workbook ({cause}); save it again as .xlsx or .csv") from error


class Workbook:
    def __init__(self, parts: zipfile.ZipFile) -> None:
        if sum(part.file_size for part in parts.infolist()) > limits.MOST_BYTES:
            raise limits.too_large()
        if "[Content_Types].xml" not in parts.namelist():
            raise InputError(
                "the file is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx"
            )
        self._parts, self._converter = parts, cache(self._new_converter)
        main = dict(self._related("").values()).get("officeDocument", "xl/workbook.xml")
        related = self._related(main)
        self._paths = dict(related.values())  # by kind
        text = self._whole(main, sheet=(_MOST_SHEETS, "sheets"))
        sheets = {sheet["name"]: related[sheet["id"]] for sheet in elements(text, "sheet")}
        self.sheets = {title: path for title, (kind, path) in sheets.items() if kind == "worksheet"}
        self._is_from_1904 = any(item.get("date1904") in ON for item in elements(text, "workbookPr"))

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the path of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        path = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            item["Id"]: (
                posixpath.basename(item["Type"]),
                posixpath.normpath(posixpath.join(folder, item["Target"])).lstrip("/"),
            )
            for item in elements(self._whole(path, Relationship=(_MOST_STYLES, "parts")), "Relationship")
        }

    def _chunks(self, path: str, tag: str = "") -> Iterator[str]:
        """Yield a part's text without prefixes or comments, cut only before such a tag, or any."""
        with self._parts.open(path) as stream:
            charset = limits.marked_charset(stream.peek(400)) or "utf-8"  # type: ignore[attr-defined]
            prefix = None
            pending: list[str] = []
            for piece in codecs.iterdecode(iter(partial(stream.read, _CHUNK), b""), charset):
                if prefix is None:
                    prefix = re.findall(r"<(\w++:)?\w|$", piece)[0]
                before, found, after = piece.rpartition(f"<{prefix}{tag}")
                if found:
                    yield _plain("".join([*pending, before]), prefix)
                    pending = []
                pending.append(found + after)
                if tag and len(pending) == _HEAD_CHUNKS:  # a row of megabytes
                    cells = "".join(pending).partition("sheetData>")[0].count(f"<{prefix}c")
                    if cells > MOST_COLUMNS:
                        raise too_wide()
            yield _plain("".join(pending), prefix or "")

    def _counted_chunks(self, path: str, **most: tuple[int, str]) -> Iterator[str]:
        """Counting is far quicker than parsing, so a limit on each tag is checked before."""
        counts = dict.fromkeys(most, 0)
        for chunk in self._chunks(path):
            for tag, (limit, what) in most.items():
                counts[tag] += chunk.count(f"<{tag}")
                if counts[tag] > limit + 10:  # a few other tags start alike
                    raise over_limit(limit, what)
            yield chunk

    def _whole(self, path: str | None, **most: tuple[int, str]) -> str:
        return "".join(self._counted_chunks(path, **most)) if path in self._parts.NameToInfo else ""

    @cached_property
    def _strings(self) -> list[str]:
        text = self._whole(self._paths.get("sharedStrings"), si=(limits.MOST_LINES, "texts"))
        return list(map(text_in, _STRING.findall(text)))

    @cached_property
    def _styles(self) -> list[tuple[str, bool]]:
        """List each style's number format, as its code or else its built-in id, and if it strikes out."""
        most = dict.fromkeys(["xf", "font", "numFmt"], (_MOST_STYLES, "styles"))
        text = self._whole(self._paths.get("styles"), **most)
        formats, fonts, styles = (
            text.partition(f"<{tag}")[2].partition(f"</{tag}>")[0] for tag in ("numFmts", "fonts", "cellXfs")
        )
        codes = {item["numFmtId"]: ";" + item["formatCode"] for item in elements(formats, "numFmt")}
        struck = {
            str(number)
            for number, font in enumerate(re.split(r"<font[\s/>]", fonts)[1:])
            if any(item.get("val", "1") in ON for item in elements(font, "strike"))
        }
        found = ((item.get("numFmtId", "0"), item.get("fontId")) for item in elements(styles, "xf"))
        return [(codes.get(number, number), font in struck) for number, font in found]

    def _style_of(self, attributes: str) -> CellStyle:
        given = attributes_in(attributes)
        style = int(given.get("s") or 0)
        code, is_struck = self._styles[style] if style < len(self._styles) else ("0", False)
        letters = given.get("r", "").rstrip("0123456789")
        return CellStyle(self._converter(given.get("t", "n"), code), is_struck, letters)

    def _new_converter(self, kind: str, code: str) -> Callable[[str], str]:
        if kind == "n":
            return cache(shown_number(code, self._is_from_1904))
        if kind == "s":
            return lambda value: self._strings[int(value)]
        return (lambda value: str(value in ON)) if kind == "b" else str

    def rows(self, title: str, enough: int | None = None) -> Rows:
        """Return a sheet's rows that hold something: all, or about the first `enough`, as yet unmerged."""
        path, sheet = self.sheets[title], Sheet(self._style_of)
        tags = {"row": (limits.MOST_LINES, "rows"), "c": (MOST_CELLS, "cells")}
        counted = self._counted_chunks(path, mergeCell=(_MOST_MERGES, "merged cells"), **tags)
        merges = "" if enough else "".join(chunk for chunk in counted if "<mergeCell" in chunk)
        for chunk in islice(self._chunks(path, "row"), enough and _HEAD_CHUNKS):
            sheet.add(chunk.partition("</sheetData>")[0])
            if re.search(r"</sheetData>|<sheetData\s*/>", chunk) or len(sheet.rows.cells) >= (enough or inf):
                break
        else:
            if not enough:
                raise ValueError("a sheet is cut short")
        for merged in elements(merges, "mergeCell"):
            sheet.merge(merged["ref"])
        return sheet.rows


def _plain(text: str, prefix: str) -> str:
    if "<!" in text:
        text = re.sub(
            r"(?s)<!\[CDATA\[(.*?)(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)", lambda m: html.escape(m[1] or ""), text
        )
        if "<!" in text:
            raise InputError("the workbook declares XML entities, which are never expanded; save it again")
    return text.replace(f"<{prefix}", "<").replace(f"</{prefix}", "</") if prefix else text
