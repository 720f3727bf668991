"""Read a table that is no network, as of devices, damage or upgrades, by the roles of its columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from krelnet.formats.columns import outages, probabilities, quantities
from krelnet.formats.columns.leftovers import check_leftovers
from krelnet.formats.columns.records import Part
from krelnet.formats.columns.units import unit_in
from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.inspection import note_on_unused
from krelnet.formats.request import Request
from krelnet.formats.syntax.values import listed
from krelnet.formats.tables.body import records_below
from krelnet.formats.tables.finding import table_in
from krelnet.formats.tables.frames import load_table
from krelnet.formats.tables.rows import HEAD_ROWS, Header, Rows, titles_in
from krelnet.model.errors import InputError, located


class SideTable:
    """A CSV file, a workbook, a data frame or a list of dictionaries, as a column for each role.

    Args:
        given: A path, or the table itself.
        what: What its rows are, such as "devices".
        roles: Each role, with the other names that its column may have. Case and punctuation do not matter.
        needs: The roles that the header must have. For one of several, give a tuple of them.

    Each method gives a value for each row: None for an empty cell, and for every row if the role has no
    column. A bad cell raises an `InputError` with its file and line. Show the `notes` once all is read.

    >>> rows = [{"Line": "L1", "switching time (min)": 30, "Owner": "north"}]
    >>> table = SideTable(rows, "devices", {"link": ["line"], "switching_time": []}, needs=["link"])
    >>> table.values("link"), table.hours("switching_time")
    (['L1'], [Fraction(1, 2)])
    >>> table.notes()
    ["not used: column 'Owner' of the table of devices"]
    """

    def __init__(
        self,
        given: Any,
        what: str,
        roles: Mapping[str, Sequence[str]],
        needs: Sequence[str | tuple[str, ...]],
        charset: str | None = None,
    ) -> None:
        source = load_table(given, what, charset)
        self.file = source.name
        self._names = {role: [key_of(name) for name in (role, *others)] for role, others in roles.items()}
        self._needs = [[need] if isinstance(need, str) else list(need) for need in needs]
        with self._in_file():
            self._rows = rows = table_in(source, self._header, {})
            if (header := self._header(rows, {})) is None:
                wanted = ", and ".join(" or ".join(need) for need in self._needs)
                first = listed(next((row for row in rows.cells if len(row) > 1), rows.cells[0]), 8)
                raise InputError(
                    f"a table of {what} needs the columns {wanted}; this one starts with {first}"
                )
            self.records = records_below(rows, header, ())
        self.records.notes += source.notes
        self._size = len(self.records.column(header.keys[0]))

    def _header(self, rows: Rows, chosen: Mapping[str, str]) -> Header | None:
        for index, row in enumerate(rows.cells[:HEAD_ROWS]):
            titles = titles_in(row)
            found = [[i for role in need for i in self._columns(role, titles)] for need in self._needs]
            if all(found):
                return Header(index, (found[0][0],))
        return None

    def _columns(self, role: str, titles: list[str]) -> list[int]:
        keys = [key_of(title.replace("[", "(").partition("(")[0]) for title in titles]
        return next(
            filter(None, ([i for i, key in enumerate(keys) if key == n] for n in self._names[role])), []
        )

    def _heading(self, role: str) -> quantities.Heading | None:
        """A name may end in a unit, as in "switching_time_min"."""
        records = self.records
        found = [
            quantities.named_heading(records, i, self._names[role])
            for i in self._columns(role, records.names)
        ]
        if (
            len(found := found or quantities.headings(records, self._names[role], range(len(records.names))))
            > 1
        ):
            raise InputError(f"{len(found)} columns could give the {role}; keep one of them", self.file)
        return found[0] if found else None

    @contextmanager
    def _in_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise located(error, self.file) from None

    def __len__(self) -> int:
        return self._size

    def __contains__(self, role: str) -> bool:
        return self._heading(role) is not None

    def column(self, role: str) -> int | None:
        """Take the role's column, for a caller that reads it from `records` itself."""
        heading = self._heading(role)
        return heading and self.records.use(heading.column, role)

    def values(self, role: str, convert: Callable[[str], Any] = str, needed: bool = False) -> list[Any]:
        """Convert each distinct text once. `instance._lookup.links` and `.node` resolve names."""
        values: list[Any] = [None] * len(self)
        with self._in_file():
            if heading := self._heading(role):
                self.records.check_cells(heading.column)
                values = list(self.records.converted(self.records.use(heading.column, role), convert))
        for row in (row for row, value in enumerate(values if needed else ()) if value is None):
            raise self.fault(row, f"the row has no {role}; fill it in, or delete the row")
        return values

    def numbers(self, role: str) -> quantities.Amounts:
        """Exact numbers of either sign, with decimal commas and thousands as people write them."""
        with self._in_file():
            if not (heading := self._heading(role)):
                return [None] * len(self)
            bare = quantities.Heading(self.records.use(heading.column, role), unit_in([]))
            return list(quantities.amounts(self.records, bare, role, quantities.without_unit))

    def hours(self, role: str) -> quantities.Amounts:
        """Times, 0 included, in whatever unit the header or the cell gives."""
        with self._in_file():
            heading = self._heading(role)
            return (
                list(outages.hours(self.records, heading, role, role.replace("_", " ")))
                if heading
                else [None] * len(self)
            )

    def lengths(self) -> quantities.Amounts:
        """In kilometres, from the unit that the header or the cell gives."""
        with self._in_file():
            column, unit = quantities.lengths(self.records, None)
        return [None if km is None else Fraction(km) * unit for km in column] or [None] * len(self)

    def probabilities(self) -> quantities.Amounts:
        """Failure probabilities, under any of the names that a table of links may give them."""
        with self._in_file():
            return list(probabilities.probabilities(self.records)) or [None] * len(self)

    def outages(self) -> dict[str, quantities.Amounts]:
        """Those of p_fail, failure_rate, rate_per_km and repair_time that the table has, by role."""
        with self._in_file():
            found = outages.outages(self.records, Request(), is_data=True)
        return {role: list(column) for role, column in found.items() if column}

    def fault(self, row: int, message: str) -> InputError:
        return InputError(message, self.file, self.records.line_of(row))

    def parts(self) -> list[Part]:
        """Account for the file, as `inspect` shows it. A stray cell that may matter is refused here."""
        with self._in_file():
            check_leftovers(self.records)
        return [self.records.part(self.file), *(part._replace(file=self.file) for part in self._rows.others)]

    def remarks(self) -> list[str]:
        """The notes, but for that on the `parts` that were not used."""
        return [f"{self.file}: {note}" for note in (*self._rows.notes, *self.records.notes)]

    def notes(self) -> list[str]:
        return self.remarks() + note_on_unused(self.parts())
