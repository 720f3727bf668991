"""Text in CSV cells: a spreadsheet shows it as text, and we read it back the same."""

import re

# A spreadsheet runs a cell that starts with one of these; "#" would read as a comment.
# Apostrophes before such a start count too, so that the guard can always be told from the text.
_RISKY_START = re.compile(r"'*[=+\-@#\t\r]")
_SPACED_FORMULA = re.compile(r"\s++[=+\-@]")  # some trim a cell first; so do we, and so this is not undone


def to_cell(text: str) -> str:
    """Guard users' text with an apostrophe where it needs one. Numbers should not pass through here.

    >>> to_cell("=A1"), to_cell("'s-Hertogenbosch")
    ("'=A1", "'s-Hertogenbosch")
    """
    return "'" + text if _RISKY_START.match(text) or _SPACED_FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    """Undo `to_cell`, for a text that has no space in front."""
    return cell[1:] if cell.startswith("'") and _RISKY_START.match(cell) else cell
