"""Which links are one-way, and which two rows are the two directions of one link."""

from collections.abc import Hashable, Sequence
from itertools import compress, count
from operator import not_

from krelnet.formats.assembly.opposites import fold, opposite_pairs, outage_key
from krelnet.formats.columns.records import Records, columns_called
from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.values import counted, switch_of
from krelnet.model.coded import Coded
from krelnet.model.errors import InputError

# Links looked at before all are searched for opposites, which is slow. If half of all have one, so many
# evenly spaced links are all but sure to show it. Only a note depends on this.
_SAMPLE = 200
_BOTH = {"both", "b", "twoway", "bothways", "bidirectional"}
# Columns that we do not read, and what they hold for a two-way link.
_OTHER_NAMES = {
    **dict.fromkeys(["direction", "dir", "unidirectional"], _BOTH | {"0", "false", "no"}),
    **dict.fromkeys(["twoway", "bidirectional", "bidir"], _BOTH | {"1", "true", "yes"}),
}
_OURS = "one_way"  # under this name, as we write it, each row is a link of its own


def is_from_osmnx(links: Records) -> bool:
    return {"osmid", "oneway"} <= set(links.names)


def _column(links: Records, request: Request, ends: tuple[int, ...]) -> int | None:
    chosen = links.chosen(request)
    index = links.for_role("one_way", chosen, ends)
    if index is None and "one_way" not in chosen and len(found := columns_called("type", links.names)) == 1:
        kinds = {(text or "").lower() for text in set(links.column(found[0]))}  # Gephi's way
        index = found[0] if kinds <= {"directed", "undirected"} else None
    return index


def directions(links: Records, request: Request, ends: tuple[int, ...] = ()) -> list[bool | None]:
    """Say of each link whether it is one-way, if a column tells."""
    if (index := _column(links, request, ends)) is None:
        return []
    return links.converted(index, lambda text: switch_of(text, links.names[index]))


def set_directions(draft: Draft, links: Records, request: Request, ends: tuple[int, ...] = ()) -> None:
    """Apply a column of directions to the draft's own, which are a graph file's arcs, and none in a table.

    This may fold links, so it comes after all else that is read from `links`.
    """
    are_arcs, own = draft.one_way, directions(links, request, ends)
    if not own:
        _note_unread_directions(draft, links, request)
        if request.two_way and not are_arcs:
            draft.one_way = [True] * len(draft.tails)  # so that rows for the two directions are folded
        elif not any(are_arcs):
            remedy = "; --two-way folds each pair into one" if not are_arcs else ""
            _note_opposites(draft, remedy)
        elif not request.two_way:
            how_many = counted(sum(are_arcs), "one-way link")
            draft.notes.append(f"the graph is directed, with {how_many}; --two-way makes them two-way")
        return
    name = links.names[_column(links, request, ends) or 0]
    usual = are_arcs or [False] * len(own)
    draft.one_way = [a if b is None else b for a, b in zip(usual, own, strict=True)]
    two_way = list(compress(count(), map(not_, draft.one_way)))
    if any(are_arcs):
        _fold_directions(draft, links, [link for link in two_way if are_arcs[link]])
    elif are_arcs:
        _orient(draft, links, request, name)
        _note_opposites(draft, "")
    elif _lists_both_directions(draft, links, two_way, name):
        _fold_directions(draft, links, two_way)
    else:
        if is_from_osmnx(links):
            _orient(draft, links, request, name)
        _note_opposites(draft, "")


def _note_unread_directions(draft: Draft, links: Records, request: Request) -> None:
    if any(draft.one_way) or request.two_way or "one_way" in request.columns:
        return
    for index, name in enumerate(links.names):
        two_way = _OTHER_NAMES.get(key_of(name).removeprefix("is"))
        if two_way and not two_way.issuperset(map(key_of, links.texts(index))):
            draft.notes.append(
                f"{links.noun} {links.title(index)} is not read, so every link is two-way; "
                "a column one_way, with true or false, gives directions"
            )
            return


def _lists_both_directions(draft: Draft, links: Records, two_way: list[int], name: str) -> bool:
    """Does a table hold a directed graph's arcs? It does if half of its two-way rows are in opposite pairs.

    OSMnx's always does, unless it has from and to, which it adds to an undirected graph.
    "Undirected" speaks of the row itself, where "not one-way" may speak of the street that it is half of.
    """
    if is_from_osmnx(links):
        return not {"u", "v", "from", "to"} <= set(links.names)
    is_of_streets = name != _OURS and key_of(name) not in ("directed", "isdirected", "type")
    return is_of_streets and 4 * len(opposite_pairs(draft, two_way, lambda link: None)[0]) >= len(two_way)


def _fold_directions(draft: Draft, links: Records, arcs: list[int]) -> None:
    """Two opposite arcs that are both marked two-way are one link. As two, they would back each other up."""
    key = outage_key(draft)
    marks = [links.column(links.names.index(name)) for name in ("osmid", "name") if name in links.names]
    lengths = draft.lengths or [None] * len(draft.tails)
    # Of several streets between two corners, each arc finds its own opposite first.
    pairs, alone = opposite_pairs(draft, arcs, lambda i: (key(i), lengths[i], *(mark[i] for mark in marks)))
    more, alone = opposite_pairs(draft, sorted(alone, key=lambda i: lengths[i] or 0), key)
    for first, _ in opposite_pairs(draft, alone, lambda link: None)[0]:
        raise draft.fault(
            first,
            f"{draft.title(first)} and its opposite are marked as the two directions of one link, but their "
            "outage data or states differ; make them equal, or mark both as one-way",
        )
    if pairs := pairs + [(min(pair), max(pair)) for pair in more]:
        fold(draft, pairs)
        draft.notes.append(
            f"opposite arcs that are marked as two-way are read as one link: {counted(len(pairs), 'pair')}"
        )


def _orient(draft: Draft, links: Records, request: Request, name: str) -> None:
    """An undirected graph may list either end first. OSMnx keeps the true order in from and to."""
    one_way = list(compress(count(), draft.one_way))
    if not one_way or request.two_way:
        return
    found = [i for end in ("from", "to") for i, other in enumerate(links.names) if other == end]
    if len(found) == 2:
        starts, stops = map(links.column, found)
        for link in one_way:
            if (starts[link], stops[link]) == (draft.heads[link], draft.tails[link]):
                draft.reverse(link)
            elif (starts[link], stops[link]) != (draft.tails[link], draft.heads[link]):
                raise draft.fault(
                    link,
                    f"{draft.title(link)} is one-way, but its from and to are not its ends; correct them",
                )
    elif is_from_osmnx(links):
        raise InputError(
            "the street graph is undirected, and no longer says which way its one-way streets run; "
            "save the directed graph, or give --two-way"
        )
    elif name != _OURS:
        draft.notes.append(
            f"the graph is undirected; its {counted(len(one_way), 'link')} marked {name} "
            "are taken to run from source to target"
        )


def _note_opposites(draft: Draft, remedy: str) -> None:
    """Warn where at least half of the two-way links are listed in both directions."""
    tails: Sequence[Hashable] = draft.tails
    heads: Sequence[Hashable] = draft.heads
    if isinstance(tails, Coded) and isinstance(heads, Coded) and tails.values is heads.values:
        tails, heads = tails.codes, heads.codes
    step = len(tails) // _SAMPLE + 1
    sample = set(zip(heads[::step], tails[::step], strict=True))
    near = compress(count(), map({tail for tail, _ in sample}.__contains__, tails))
    if len(sample.intersection((tails[link], heads[link]) for link in near)) < len(sample) / 10:
        return
    two_way = list(compress(count(), map(not_, draft.one_way or [False] * len(tails))))
    paired = 2 * len(opposite_pairs(draft, two_way, lambda link: None)[0])
    if paired and 2 * paired >= len(two_way):
        which = "every link is" if paired == len(tails) else f"{paired:,} of {len(tails):,} links are"
        twice = "counts" if paired == len(tails) else "count"
        draft.notes.append(f"{which} listed in both directions, and so {twice} twice{remedy}")
