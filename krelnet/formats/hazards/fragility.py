"""Fragility curves, from a table or from one of OpenQuake's NRML models."""

import math
import re
from collections.abc import Collection, Iterable
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.side_table import SideTable
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import listed, shown
from krelnet.formats.syntax.xml_elements import Element, read_elements
from krelnet.formats.tables.frames import load_table
from krelnet.model.errors import InputError, located, suggestion
from krelnet.network.damage import FragilityCurve

_ROLES = {
    "class": ["fragility", "fragility class", "taxonomy"],
    "measure": ["imt"],
    **{role: [] for role in ("median", "beta", "intensity", "breaks_per_km")},
}
_FORMS = {
    ("median", "beta"): "lognormal",
    ("intensity", "p_fail"): "p_fail",
    ("intensity", "breaks_per_km"): "breaks_per_km",
}
_PERIOD = re.compile(r"\s*[(\[]\s*(?:t\s*=\s*)?(\d+[.,]?\d*|\.\d+)\s*(?:s|sec|seconds?)?\s*[)\]]")
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_NO_DAMAGE = 1e-10  # OpenQuake's own stand-in for a noDamageLimit of 0


class Curve(NamedTuple):
    measure: str
    line: int | None
    curve: FragilityCurve  # its measure has no number yet


class Fragilities(NamedTuple):
    file: str
    curves: dict[str, list[Curve]]  # by class
    notes: list[str]


def _split(name: str) -> tuple[str, str]:
    """Return a measure and its unit. A period belongs to the measure, so SA(1) is SA(T=1.0 s)."""
    name = name.strip().casefold().removeprefix("gmv_")
    name = _PERIOD.sub(lambda period: f"@{float(period[1].replace(',', '.'))}", name)
    found = _UNIT.search(name)
    return (name[: found.start()].strip(), found[1].replace(" ", "")) if found else (name, "")


def measure_key(name: str) -> str:
    return _split(name)[0]


def check_units(names: Iterable[str], file: str, line: int | None) -> None:
    """Nothing is converted, so all that name a unit for one measure must name the same."""
    if len(given := list({_split(name)[1]: name for name in names if _split(name)[1]}.values())) > 1:
        raise InputError(
            f"{shown(given[0])} and {shown(given[1])} differ in their units; give both in one", file, line
        )


def _with_unit(table: SideTable, measure: str, role: str) -> str:
    """The unit may stand in the heading, as in "median (g)". No other column may have one."""
    unit = ""
    for own in filter(table.__contains__, (role, "beta", "breaks_per_km")):
        title = table.records.names[table.column(own) or 0]
        if own == role:
            unit = (_UNIT.search(title) or ["", ""])[1]
        if key_of(title if own != role else _UNIT.sub("", title)) != key_of(own) or (
            own != role and "%" in title
        ):
            raise InputError(
                f"column {shown(title)} must be plain {own}, as nothing is converted", table.file
            )
    headed = f"{_UNIT.sub('', measure) if _split(measure)[1] else measure} ({unit})" if unit else measure
    check_units([measure, headed], table.file, None)
    return headed


def read_fragilities(given: Any, damage_state: str | None, used: Collection[str]) -> Fragilities:
    """Of a model in NRML, which may be a whole library, only the classes that are `used` are read."""
    source = load_table(given, "fragility curves")
    try:
        if source.text.lstrip().startswith("<"):
            return Fragilities(source.name, _model(source, damage_state, used), [])
        if damage_state is not None:
            raise InputError("--damage-state is for a model in NRML; a table has one curve for each class")
        table = SideTable(source, "fragility curves", _ROLES, ["class", "measure", ("median", "intensity")])
        return Fragilities(source.name, _curves(table), table.notes())
    except InputError as error:
        raise located(error, source.name) from None


def _curves(table: SideTable) -> dict[str, list[Curve]]:
    names, measures = table.values("class", needed=True), list(table.values("measure", needed=True))
    for title in table.records.names:
        if key_of(title) in ("ls", "state", "limitstate", "damagestate"):
            raise InputError(
                f"keep only the rows of the state that puts a component out, and drop {shown(title)}"
            )
    columns = {role: table.numbers(role) for role in ("median", "beta", "intensity", "breaks_per_km")}
    columns["p_fail"] = table.probabilities()
    points: dict[tuple[str, str], list[tuple[float, float, int, Any]]] = {}
    for row, name in enumerate(names):
        cells = {role: column[row] for role, column in columns.items() if column[row] is not None}
        roles = next((roles for roles in _FORMS if set(roles) == set(cells)), None)
        if roles is None:
            forms = ", or ".join(" and ".join(roles) for roles in _FORMS)
            raise table.fault(row, f"the row has {' and '.join(cells) or 'no numbers'}; give {forms}")
        x, y = (float(min(cells[role] or Fraction(0), Fraction(10**300))) for role in roles)
        measures[row] = _with_unit(table, measures[row], roles[0])
        kind, own = _FORMS[roles], points.setdefault((name, measure_key(measures[row])), [])
        if min(x, y) < 0 or (kind == "lognormal" and min(x, y) == 0):
            raise table.fault(
                row, f"{' and '.join(roles)} must be {'above' if kind == 'lognormal' else 'at least'} 0"
            )
        if own and (kind == "lognormal" or kind != own[0][3]):
            raise table.fault(row, f"class {shown(name)} has a curve for {measures[row]} already; keep one")
        own.append((x, y, row, kind))
    curves: dict[str, list[Curve]] = {}
    for (name, _), own in points.items():
        xs, ys, rows, kinds = zip(*sorted(own), strict=True)
        lines = list(map(table.records.line_of, rows))
        _check_rises(name, xs, ys, lines)
        check_units([measures[row] for row in rows], table.file, lines[0])
        curves.setdefault(name, []).append(
            Curve(measures[rows[0]], lines[0], FragilityCurve(0, kinds[0], xs, ys))
        )
    return curves


def _check_rises(name: str, xs: tuple[float, ...], ys: tuple[float, ...], lines: list[int | None]) -> None:
    for ((x, y), (next_x, next_y)), line in zip(pairwise(zip(xs, ys, strict=True)), lines[1:], strict=True):
        if next_x <= x:
            raise InputError(
                f"the curve of {shown(name)} has the intensity {next_x:g} twice, or out of order", line=line
            )
        if next_y < y:
            raise InputError(
                f"the curve of {shown(name)} falls from {y:g} at {x:g} to {next_y:g} at {next_x:g}; "
                "a greater intensity must do at least as much damage",
                line=line,
            )


def _model(source: Source, state: str | None, used: Collection[str]) -> dict[str, list[Curve]]:
    models = read_elements(source, "nrml", {}).below("fragilityModel")
    if len(models) != 1:
        raise InputError(f"the file has {len(models)} of <fragilityModel>; give one with exactly one")
    if models[0].below("ffs"):
        raise InputError(
            "this is NRML 0.4; OpenQuake's `oq upgrade_nrml` rewrites it as 0.5", line=models[0].line
        )
    states = (models[0].text_of("limitStates") or "").replace(",", " ").split()
    if state is None and len(states) == 1:
        state = states[0]
    if state not in states:
        problem = (
            ""
            if state is None
            else f"there is no damage state {shown(str(state))}{suggestion(str(state), states)}; "
        )
        raise InputError(
            f"{problem}say from which state on a component is out, with --damage-state: {listed(states, 8)}"
        )
    curves: dict[str, list[Curve]] = {}
    for function in models[0].below("fragilityFunction"):
        own = curves.setdefault(name := function.required("id"), [])
        if name in used:
            curve = _function(function, name, str(state))
            if any(measure_key(other.measure) == measure_key(curve.measure) for other in own):
                raise InputError(f"class {shown(name)} has two curves; keep one", line=function.line)
            own.append(curve)
    return curves


def _function(function: Element, name: str, state: str) -> Curve:
    """The limits act as in OpenQuake's risklib.scientific."""
    form, shape = function.required("format"), function.attributes.get("shape", "logncdf")
    if form not in ("discrete", "continuous") or (form == "continuous" and shape != "logncdf"):
        raise InputError("a curve must be discrete, or continuous with the shape logncdf", line=function.line)
    tag = "poes" if form == "discrete" else "params"
    levels, found = (
        function.below("imls"),
        [one for one in function.below(tag) if one.required("ls") == state],
    )
    if len(levels) != 1 or len(found) != 1:
        raise InputError(
            f"class {shown(name)} needs one <imls>, and one <{tag}> for {state}", line=function.line
        )
    (imls,), (own,) = levels, found
    limit, least, most = (
        _number(imls, imls.attributes.get(key, "0")) for key in ("noDamageLimit", "minIML", "maxIML")
    )
    limit = limit or _NO_DAMAGE
    if form == "continuous":
        mean, deviation = (_number(own, own.required(key)) for key in ("mean", "stddev"))
        if not (mean and 1e-100 < (ratio := deviation / mean) < 1e100):
            raise InputError("the mean and the stddev must be above 0", line=own.line)
        median, beta = mean / math.hypot(1, ratio), math.sqrt(math.log1p(ratio**2))
        curve = FragilityCurve(0, "lognormal", (median,), (beta,), (least, most or math.inf), limit)
    else:
        xs, ys = (
            tuple(_number(one, word) for word in one.text.replace(",", " ").split()) for one in (imls, own)
        )
        if len(xs) != len(ys) or not ys or max(ys) > 1:
            raise InputError(f"give a probability for each of the {len(xs)} intensities", line=own.line)
        _check_rises(name, xs, ys, [own.line] * len(xs))
        xs, ys = ((limit, *xs), (0.0, *ys)) if limit < xs[0] else (xs, ys)
        curve = FragilityCurve(0, "p_fail", xs, ys, harmless=math.nextafter(limit, 0))
    return Curve(imls.required("imt"), imls.line, curve)


def _number(element: Element, text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise InputError(f"this <{element.tag}> has {shown(text)}, not a number of at least 0", line=element.line)
