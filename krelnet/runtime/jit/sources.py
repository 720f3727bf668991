"""The files that a kernel's code comes from, and whether they are still what this process imported.

The cache's keys and the interpreter both read them long after the import, and an upgrade may come between.
"""

import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r'^from (krelnet[\w.]*) import (\([^)]*\)|.*)|"(krelnet\.[\w.]+)"', re.MULTILINE)
# The only part that these have in the code is the decorators' options, which are in the key by themselves.
_FRAME = "krelnet.runtime.jit.kernels", "krelnet.runtime.jit.watch"


def _stamp(file: str | Path) -> tuple[int, int] | None:
    with suppress(OSError):
        found = os.stat(file)  # noqa: PTH116 - a Path for each file would slow every start
        return found.st_mtime_ns, found.st_size
    return None


def _stamps() -> dict[str, tuple[int, int] | None]:
    files = []
    for folder, below, names in os.walk(PACKAGE):
        below[:] = [name for name in below if name != "__pycache__"]
        files += [folder + os.sep + name for name in names if name.endswith(".py")]
    return {file: _stamp(file) for file in files}


_AT_IMPORT = _stamps()


@cache
def _read(file: Path) -> tuple[str, list[Path]]:
    """Return a module's text, and the modules of this package that it imports or names."""
    text, modules = file.read_text(encoding="utf-8"), []
    for imported, names, quoted in _IMPORT.findall(text):
        modules += [quoted or imported, *(f"{imported}.{name}" for name in re.findall(r"\w+", names))]
    files = [f"{PACKAGE.parent / name.replace('.', os.sep)}.py" for name in modules if name not in _FRAME]
    return text, [Path(file) for file in files if file in _AT_IMPORT]


def text_behind(file: Path) -> str | None:
    """Return the text of a module, of all that it imports from this package, and of how helpers are compiled.

    None if any of them has changed since the import, or has no source.
    """
    files = [file]
    try:
        for found in files:
            files += [other for other in dict.fromkeys(_read(found)[1]) if other not in files]
        files.append(Path(__file__).with_name("numba_internals.py"))
        text = "".join(_read(found)[0] for found in files)
    except OSError:
        return None
    if any(_stamp(found) != _AT_IMPORT[str(found)] for found in files if str(found) in _AT_IMPORT):
        return None
    return text
