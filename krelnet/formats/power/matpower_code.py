"""What the code of a MATPOWER case does: the tables that it writes out, and how it changes them after."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from krelnet.formats.power.matlab import Statement, statements
from krelnet.formats.syntax.fields import number_or_none
from krelnet.model.errors import InputError

# Each table's columns in order, as MATPOWER's idx_bus, idx_gen, idx_brch and idx_dcline name them.
COLUMNS = {
    table: {name: number for number, name in enumerate(names.split(), 1)}
    for table, names in {
        "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
        "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
        "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
        "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
        "switch": "F_BUS T_BUS PSW QSW STATE RATING BR_STATUS",  # PowerModels'
    }.items()
}
_OF_CONNECTIONS = {"BUS_I", "BUS_TYPE", "GEN_BUS", "GEN_STATUS", "F_BUS", "T_BUS", "BR_STATUS", "STATE"}
_PART = re.compile(r"(?:([\w.]+)\.)?(\w+)((?:[({.].*)?)")
_KEEPS_TABLES = re.compile(r"toggle_(dcline|reserves|iflims|softlims)\(\d+\)")
_RUNS_CODE = re.compile(r"(?<![\w.])(eval|evalc|evalin|assignin|run|load|source)\b(?!\s*[=.])")
_HARMLESS_COMMANDS = {"define_constants", "clc", "break", "continue", "tic", "toc"}
_MOST_FACTOR_BITS = 1000  # a judgement: room for any real factor, while a chain of them stays quick


@dataclass
class Case:
    tables: dict[str, tuple[str, int]] = field(default_factory=dict)  # each one's text and first line
    bus_names: str = ""
    other_tables: dict[str, tuple[str, int]] = field(default_factory=dict)
    load_factor: Fraction = Fraction(1)  # by which the code multiplies all of PD
    computed_loads: dict[str, int] = field(default_factory=dict)  # PD or QD, and a line that computes it
    _holders: set[str] = field(default_factory=set)  # the variables that hold the case
    _constants: dict[str, Fraction | None] = field(default_factory=dict)

    @classmethod
    def of(cls, lines: list[str]) -> "Case":
        case = cls()
        for statement in statements(lines):
            case._follow(statement)
        return case

    def _follow(self, statement: Statement) -> None:
        outline = statement.outline
        if header := re.match(r"function\b\s*+(?:(\w++)\s*+=)?", outline):
            self._holders.update(filter(None, [header[1]]))
            return
        is_script = outline.isidentifier() and outline not in _HARMLESS_COMMANDS
        if self.tables and (_RUNS_CODE.search(outline) or (is_script and outline not in self._holders)):
            raise _computed("case", statement.line)
        for target, operator, value in statement.assignments():
            if target[0] != "[":
                self._assign(statement, target, operator, value)
                continue
            for name in re.findall(r"[^\W\d][\w.]*+", statement.inside(target)):  # [a, b] = f(...)
                self._assign(statement, name.rstrip("."), "", "")

    def _assign(self, statement: Statement, target: str, operator: str, value: str) -> None:
        holder, name, subscript = _PART.fullmatch(target).groups("")  # type: ignore[union-attr]
        is_written_out = statement.is_certain and not (subscript or operator)
        if name == "bus_name" and not self.bus_names and re.fullmatch(r"\{\d+\}", value):
            self.bus_names = statement.inside(value)
        elif (
            holder
            and name not in COLUMNS
            and (table := re.fullmatch(r"[\[{](\d+)[\]}]", value))
            and not subscript
        ):
            self.other_tables[name] = statement.brackets[int(table[1])]
        elif name in COLUMNS and subscript:
            self._edit(statement, name, target, subscript, operator, value)
        elif name in COLUMNS:
            if name in self.tables or not (is_written_out and re.fullmatch(r"\[\d+\]", value)):
                raise _computed(f"{name} table", statement.line)
            self.tables[name] = statement.brackets[int(value[1:-1])]
            self._holders.add(holder)
        elif ".".join(filter(None, [holder, name])) in self._holders and self.tables:
            if subscript or not (value in self._holders - {""} or _KEEPS_TABLES.fullmatch(value)):
                raise _computed("case", statement.line)
        elif not holder:
            self._constants[name] = number_or_none(value) if is_written_out else None

    def _edit(
        self, statement: Statement, table: str, target: str, subscript: str, operator: str, value: str
    ) -> None:
        """Allow table(rows, columns) = ... where the columns say nothing of connections."""
        inside = statement.inside(subscript) if re.fullmatch(r"\(\d+\)", subscript) else ""
        parts = re.fullmatch(r"(.*),\s*+(\[[^\[\]]*+\]|[^,\[\]()]++)\s*+", inside, re.DOTALL)
        columns = _columns(table, parts[2]) if parts else None
        deletes = re.fullmatch(r"\[\s*\]|''|\"\"", statement.spelt_out(value))
        if not (parts and columns) or deletes or not _OF_CONNECTIONS.isdisjoint(columns):
            raise _computed(f"{table} table", statement.line)
        if table != "bus":
            return
        own, new = ("".join(statement.spelt_out(text).split()) for text in (target, value))
        scaling = operator + new if operator else _applied_to(own, new)
        factor = self._factor(scaling) if statement.is_certain and parts[1].strip() == ":" else None
        for column in {"PD", "QD"}.intersection(columns):
            if not factor:
                self.computed_loads.setdefault(column, statement.line)
            elif column == "PD":
                self.load_factor *= factor

    def _factor(self, scaling: str) -> Fraction | None:
        """Return what "*1.2", "/1e3" or "*pf" multiplies by."""
        found = re.fullmatch(r"\.?([*/])([\w.+-]+)", scaling)
        factor = found and (self._constants.get(found[2]) or number_or_none(found[2]))
        size = sum(part.bit_length() for part in self.load_factor.as_integer_ratio())
        if not (found and factor) or size > _MOST_FACTOR_BITS:
            return None
        return factor if found[1] == "*" else 1 / factor


def _applied_to(own: str, value: str) -> str:
    """Turn both "X*2" and "2*X" into "*2"."""
    if value.startswith(own):
        return value.removeprefix(own)
    return "*" + value.removesuffix("*" + own).removesuffix(".") if value.endswith("*" + own) else ""


def _columns(table: str, subscript: str) -> list[str] | None:
    """Name the columns of a subscript such as 3, PD, [PD QD] or 3:4. Return None for any other."""
    numbers, names = COLUMNS[table], list(COLUMNS[table])
    found = []
    for item in re.sub(r"\s*+:\s*+", ":", subscript.strip("[] \t")).replace(",", " ").split():
        ends = [
            int(end) if end.isdecimal() and len(end) < 4 else numbers.get(end.removeprefix("c."), 0)
            for end in item.split(":")
        ]
        if len(ends) > 2 or 0 in ends:
            return None
        found += names[ends[0] - 1 : ends[-1]] or ["a result"]
    return found


def _computed(what: str, line: int) -> InputError:
    return InputError(
        f"code computes or changes the {what}, and case files are never run; "
        "load the case in MATPOWER and write it again with savecase",
        line=line,
    )
