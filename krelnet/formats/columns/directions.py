"""Which links are one-way, and which two rows are the two directions of one link."""

from array import array
from collections.abc import Hashable, Iterable, Sequence
from itertools import compress, count
from operator import not_

from krelnet.formats.assembly.opposites import fold, opposite_pairs, outage_key
from krelnet.formats.columns.records import Records
from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.values import SWITCHES, counted, is_placeholder, switch_of
from krelnet.model.coded import Coded
from krelnet.model.errors import InputError

# Links looked at before all are searched for opposites, which is slow. If half of all have one, so many
# evenly spaced links are all but sure to show it. Only a note depends on this.
_SAMPLE = 200
# A direction is 1 along the link, -1 against it, and 0 for both ways.
_KINDS = {
    **dict.fromkeys(["directed", "multidirected", "oneway", "unidirectional"], 1),
    **dict.fromkeys(["undirected", "mutual", "twoway", "bidirectional"], 0),
}
_WAYS = {
    **_KINDS,
    **dict.fromkeys(["forward", "forwards", "ft", "ab", "simplex"], 1),
    **dict.fromkeys(["backward", "backwards", "reverse", "tf", "ba"], -1),
    **dict.fromkeys(["both", "b", "bothways", "duplex", "simple", "multi"], 0),  # the last two: OpenQuake's
}
_LETTERS = {"f": 1, "t": -1, "b": 0}  # Geofabrik's: along the line, against it, and both
_OF_KINDS = ("type", "kind", "edgetype", "linktype", "networktype", "graph", "flow", "orientation")
_OF_WAYS = (
    *("graphtype", "gtype", "direction", "dir", "directionality", "flowdirection", "traveldirection"),
    *("dirtravel", "traveldir", "flowdir", "alloweddirection"),
)
_ARROWS = dict(zip(["->", "<-", "<->", "→", "←", "↔"], ["forward", "backward", "both"] * 2, strict=True))
_OF_ROAD_MAPS = {"osmid", "maxspeed", "geometry", "wkt"}  # beside these, F and T may be Geofabrik's
_OF_TWO_WAY = ("twoway", "bidirectional", "bidir", "undirected")
_OURS = "one_way"  # under this name, as we write it, each row is a link of its own


def is_from_osmnx(links: Records) -> bool:
    return {"osmid", "oneway"} <= set(links.names)


def _key(name: str) -> str:
    return key_of(name).removeprefix("is")


def _word(text: str) -> str:
    return "backward" if text.startswith("-1") else _ARROWS.get(text) or key_of(text)


def _column(links: Records) -> int | None:
    """A column with a name such as "type" or "direction" counts only if all its values are directions."""
    if (index := links.for_role("one_way")) is not None or "one_way" in links.chosen:
        return index
    for index in links.free():
        if (key := _key(links.names[index])) in (*_OF_KINDS, *_OF_WAYS, *_OF_TWO_WAY, "unidirectional"):
            words = set(map(_word, links.texts(index)))
            known = (
                _KINDS if key in _OF_KINDS else {*_WAYS, *["0", "1"] * ("backward" in words and "0" in words)}
            )
            known = {*known, *"ft"} if "b" in words and key in _OF_WAYS else known
            known = known if key in _OF_KINDS + _OF_WAYS else {*known, *SWITCHES}
            if words and (words.issubset(known) or key == "graphtype"):
                return index
            if words.intersection(_KINDS) if key in _OF_KINDS else words - {"0"}:
                links.notes.append(
                    f"{links.noun} {links.title(index)} is not read, as its values are no known directions; "
                    "a column one_way, with true or false, gives them"
                )
    return None


def directions(links: Records, is_map: bool = False) -> list[int | None]:
    """Give each link's direction, if a column tells."""
    if (index := _column(links)) is None:
        return []
    name, texts = links.names[links.use(index, "one_way")], links.texts(index)
    key, others = _key(name), set(map(key_of, links.names))
    texts = [text for text in texts if key != "graphtype" or not is_placeholder(text)]
    words = set(map(_word, texts))
    if key == "graphtype" and len(words) == 1 and words <= _WAYS.keys():  # it may fill only one row
        return [_WAYS[words.pop()]] * len(links.column(index))
    has_letters = words <= _LETTERS.keys() and ("b" in words or "fclass" in others)
    is_open = not has_letters and key == "oneway" and name != _OURS and "one_way" not in links.chosen
    if is_open and texts and {"F", "T"}.issuperset(texts):
        doubt = (
            f"in {links.noun} {links.title(index)}, F and T could be false and true, or along and against "
            "the line, as in Geofabrik's roads"
        )
        if is_map or not others.isdisjoint(_OF_ROAD_MAPS):
            raise InputError(
                f"{doubt}; for the former, give {links.choice(index, 'one_way')}; "
                "else write forward and backward"
            )
        links.notes.append(f"{doubt}; they are read as false and true")

    def direction(text: str) -> int:
        if (word := _word(text)) == "n" and not words.isdisjoint(("ft", "tf")):  # ArcGIS's closed road
            raise InputError(
                f"{name} is N, which beside FT and TF means closed; delete the row, or write both"
            )
        way = (_LETTERS if has_letters else _WAYS).get(word)
        return int(switch_of(text, name) != (key in _OF_TWO_WAY)) if way is None else way

    return links.converted(index, direction)


def set_directions(draft: Draft, records: Records, request: Request) -> None:
    """Apply a column of directions to the draft's own, which are a graph file's arcs, and none in a table."""
    links = draft.links
    are_arcs, own = links["one_way"], directions(records, draft.shape == "map")
    if not own:
        if request.two_way and not are_arcs:
            links["one_way"] = [True] * len(links)  # so that rows for the two directions are folded
        elif not any(are_arcs):
            _note_opposites(draft, "; --two-way folds each pair into one" if not are_arcs else "")
        elif not request.two_way:
            how_many = counted(sum(are_arcs), "one-way link")
            draft.notes.append(f"the graph is directed, with {how_many}; --two-way makes them two-way")
        return
    name = next(use.name for use in records.uses.values() if use.role == "one_way")
    links["one_way"] = [
        a if b is None else bool(b) for a, b in zip(links.filled("one_way"), own, strict=True)
    ]
    for link in compress(count(), (way == -1 for way in own)):
        links.reverse(link)
    two_way = list(compress(count(), map(not_, links["one_way"])))
    if any(are_arcs):
        _fold_directions(draft, records, [link for link in two_way if are_arcs[link]])
    elif not are_arcs and _lists_both_directions(links, records, two_way, name):
        _fold_directions(draft, records, two_way)
    else:
        if are_arcs or is_from_osmnx(records):
            _orient(draft, records, request, name)
        _note_opposites(draft, "")


def _lists_both_directions(links: Frame, records: Records, two_way: list[int], name: str) -> bool:
    """Does a table hold a directed graph's arcs? It does if half of its two-way rows are in opposite pairs.

    OSMnx's always does, unless it has from and to, which it adds to an undirected graph.
    "Undirected" speaks of the row itself, where "not one-way" may speak of the street that it is half of.
    """
    if is_from_osmnx(records):
        return not {"u", "v", "from", "to"} <= set(records.names)
    is_of_streets = name != _OURS and _key(name) not in (
        "directed",
        "unidirectional",
        *_OF_KINDS,
        *_OF_WAYS,
        *_OF_TWO_WAY,
    )
    return is_of_streets and 4 * len(opposite_pairs(links, two_way)[0]) >= len(two_way)


def _fold_directions(draft: Draft, records: Records, arcs: list[int]) -> None:
    """Two opposite arcs that are both marked two-way are one link. As two, they would back each other up."""
    links = draft.links
    key = outage_key(links)
    marks = [records.column(records.names.index(name)) for name in ("osmid", "name") if name in records.names]
    lengths = [length and float(length) for length in links["length"]] or [None] * len(links)
    # Of several streets between two corners, each arc finds its own opposite first.
    pairs, alone = opposite_pairs(links, arcs, lambda i: (key(i), lengths[i], *(mark[i] for mark in marks)))
    more, alone = opposite_pairs(links, sorted(alone, key=lambda i: lengths[i] or 0), key)
    for first, _ in opposite_pairs(links, alone)[0]:
        raise links.fault(
            first,
            f"{links.title(first)} and its opposite are marked as the two directions of one link, but their "
            "outage data or states differ; make them equal, or mark both as one-way",
        )
    if pairs := pairs + [(min(pair), max(pair)) for pair in more]:
        fold(links, pairs)
        draft.notes.append(
            f"opposite arcs that are marked as two-way are read as one link: {counted(len(pairs), 'pair')}"
        )


def _orient(draft: Draft, records: Records, request: Request, name: str) -> None:
    """An undirected graph may list either end first. OSMnx keeps the true order in from and to."""
    links = draft.links
    one_way = list(compress(count(), links["one_way"]))
    if not one_way or request.two_way:
        return
    found = [i for end in ("from", "to") for i, other in enumerate(records.names) if other == end]
    if len(found) == 2:
        starts, stops = map(records.column, found)
        for link in one_way:
            if (starts[link], stops[link]) == (links["head"][link], links["tail"][link]):
                links.reverse(link)
            elif (starts[link], stops[link]) != (links["tail"][link], links["head"][link]):
                raise links.fault(
                    link,
                    f"{links.title(link)} is one-way, but its from and to are not its ends; correct them",
                )
    elif is_from_osmnx(records):
        raise InputError(
            "the street graph is undirected, and no longer says which way its one-way streets run; "
            "save the directed graph, or give --two-way"
        )
    elif name != _OURS:
        draft.notes.append(
            f"the graph is undirected; its {counted(len(one_way), 'link')} marked {name} "
            "are taken to run from source to target"
        )


def _places_of(wanted: set[Hashable], column: Sequence[Hashable]) -> Iterable[int]:
    if not isinstance(column, array):
        return compress(count(), map(wanted.__contains__, column))
    import numpy as np  # a large file's reader has loaded it

    return map(int, np.flatnonzero(np.isin(np.frombuffer(column, np.int64), np.array([*wanted]))))


def _note_opposites(draft: Draft, remedy: str) -> None:
    """Warn where at least half of the two-way links are listed in both directions."""
    links = draft.links
    tails: Sequence[Hashable] = links["tail"]
    heads: Sequence[Hashable] = links["head"]
    if isinstance(tails, Coded) and isinstance(heads, Coded) and tails.values is heads.values:
        tails, heads = tails.codes, heads.codes
    step = len(tails) // _SAMPLE + 1
    sample = set(zip(heads[::step], tails[::step], strict=True))
    near = _places_of({tail for tail, _ in sample}, tails)
    if len(sample.intersection((tails[link], heads[link]) for link in near)) < len(sample) / 10:
        return
    two_way = list(compress(count(), map(not_, links["one_way"] or [False] * len(tails))))
    paired = 2 * len(opposite_pairs(links, two_way)[0])
    if paired and 2 * paired >= len(two_way):
        which = "every link is" if paired == len(tails) else f"{paired:,} of {len(tails):,} links are"
        twice = "counts" if paired == len(tails) else "count"
        draft.notes.append(f"{which} listed in both directions, and so {twice} twice{remedy}")
