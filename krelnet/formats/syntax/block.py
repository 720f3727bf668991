"""Split many plain lines at once, with NumPy. A string is made for each distinct cell, not for each cell."""

import re
from array import array

import numpy as np
from numpy.typing import NDArray

from krelnet.model.arrays import Ints
from krelnet.model.coded import Coded, numbered

Words = NDArray[np.uint64]

# A cell is compared as so many words of 8 bytes. Time and memory grow with a column's longest cell, so
# beyond this a dict of strings does the work. A judgement: names and numbers are shorter.
_MOST_WORDS = 5
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying by it loses nothing
_LINE_FEED, _QUOTE, _SPACE = b'\n" '


class Block:
    """Lines that all have the same number of cells. Cell j of line i is `data[starts[i, j]:stops[i, j]]`."""

    def __init__(self, data: bytes, starts: Ints, stops: Ints) -> None:
        self._data, self._starts, self._stops = data, starts, stops

    @classmethod
    def of(cls, text: str, separator: str, width: int) -> "Block | None":
        """Return None unless every line starts with something visible, and has just `width` cells.

        A space as the separator stands for one space or tab, and allows no quotes. With any other,
        a cell may be in double quotes if it holds no quote, separator or line break.
        """
        is_spaced = separator == " "
        if not separator.isascii() or (is_spaced and ('"' in text or _has_odd_spaces(text))):
            return None
        if not text.isascii() and re.search(r'\n"?[^\S\n]', "\n" + text):  # such as a no-break space
            return None
        data = text.encode(errors="surrogatepass") + b"\n" + bytes(8 * _MOST_WORDS)
        codes = np.frombuffer(data, np.uint8, len(data) - 8 * _MOST_WORDS)
        stops = np.flatnonzero(
            codes <= _SPACE if is_spaced else (codes == ord(separator)) | (codes == _LINE_FEED)
        )
        if len(stops) != width * data.count(b"\n") or (codes[stops[width - 1 :: width]] != _LINE_FEED).any():
            return None
        starts = np.empty_like(stops)
        starts[0] = 0
        np.add(stops[:-1], 1, out=starts[1:])
        if b'"' in data:
            is_quoted = (codes[starts] == _QUOTE) & (codes[stops - 1] == _QUOTE) & (stops - starts > 1)
            if 2 * np.count_nonzero(is_quoted) != data.count(b'"'):
                return None
            starts += is_quoted
            stops -= is_quoted
        must_be_filled = slice(None, None, 1 if is_spaced else width)
        if (starts[must_be_filled] == stops[must_be_filled]).any() or (
            codes[starts[::width]] <= _SPACE
        ).any():
            return None
        return cls(data, starts.reshape(-1, width), stops.reshape(-1, width))

    def __len__(self) -> int:
        return len(self._starts)

    def columns(self, *indices: int) -> list[Coded[str]]:
        """Encode columns together: they share their values, in the order in which the lines give them."""
        starts = self._starts[:, indices].ravel()
        values, codes = self._encoded(starts, self._stops[:, indices].ravel() - starts)
        return [Coded(values, array("q", codes[at :: len(indices)].tobytes())) for at in range(len(indices))]

    def _encoded(self, starts: Ints, sizes: Ints) -> tuple[list[str], Ints]:
        word_count = max(1, -(-int(sizes.max()) // 8))
        if word_count <= _MOST_WORDS:
            at_each_byte: Words = np.ndarray(len(self._data) - 7, "<u8", self._data, strides=(1,))
            words = [at_each_byte[starts] & _MASKS.take(sizes, mode="clip")]
            for at in range(8, 8 * word_count, 8):
                words.append(at_each_byte[starts + at] & _MASKS.take(sizes - at, mode="clip"))
            keys = words[0]
            for word in words[1:]:
                keys = (keys ^ (keys >> np.uint64(29))) * _MIXER + word
            first, codes = _factorised(keys)
            # Cells of several words are known by a hash, so make sure that no two share one.
            if word_count == 1 or all((word[first][codes] == word).all() for word in words):
                return _texts([word[first] for word in words]), codes
        cells = map(self._data.__getitem__, map(slice, starts.tolist(), (starts + sizes).tolist()))
        numbers, slow_codes = numbered(cells)
        return [cell.decode(errors="surrogatepass") for cell in numbers], np.array(slow_codes)


def _has_odd_spaces(text: str) -> bool:
    """Would str.split() part the text elsewhere than at spaces, tabs and line feeds, or not at a control?"""
    if any(chr(code) in text for code in range(32) if chr(code) not in "\t\n"):
        return True
    return not text.isascii() and re.search(r"[^\S \t\n]", text) is not None


def _factorised(keys: Words) -> tuple[Ints, Ints]:
    """Number the distinct keys as they appear. Return where each first does, and every key's number."""
    if (keys == keys[0]).all():
        return np.zeros(1, np.int64), np.zeros(len(keys), np.int64)
    order = np.argsort(keys)  # np.unique would sort stably, which is several times slower
    in_order = keys[order]
    runs = np.flatnonzero(np.append(True, in_order[1:] != in_order[:-1]))
    first_of_run = np.minimum.reduceat(order, runs)
    first = np.sort(first_of_run)
    codes = np.empty(len(keys), np.int64)
    codes[first] = np.arange(len(first))
    codes[order] = np.repeat(codes[first_of_run], np.diff(runs, append=len(keys)))
    return first, codes


def _texts(words: list[Words]) -> list[str]:
    """No text holds a zero byte, so those are only padding."""
    lines = np.column_stack([*words, np.full(len(words[0]), _LINE_FEED, np.uint64)]).astype("<u8", copy=False)
    return lines.tobytes().translate(None, b"\0").decode(errors="surrogatepass").split("\n")[:-1]
