"""Records that define shared-risk groups: the rows of a table, or the objects of a graph's attribute."""

from typing import Any

from krelnet.formats.columns.outages import outages
from krelnet.formats.columns.probabilities import unclear_column, which_sense
from krelnet.formats.columns.records import Records
from krelnet.formats.schema import GroupEntry, Request, check_distinct
from krelnet.formats.syntax.json_text import attribute_texts
from krelnet.model.errors import InputError


def entries_of(
    names: list[str], records: Records, key: int, request: Request, notes: list[str]
) -> dict[str, GroupEntry]:
    check_distinct(names, records.line_of, "group")
    found = outages(records, records.chosen(request), "group_", (key,), notes, request)
    if not found.tell_of_failures() and (index := unclear_column(records, (key,))) is not None:
        raise InputError(which_sense(records, index, "group_"))
    columns = (
        column or [None] * len(names) for column in (found.p_fail, found.repair_times, found.failure_rates)
    )
    return {
        name: GroupEntry(p_fail, time, rate, request.file, records.line_of(row))
        for row, (name, p_fail, time, rate) in enumerate(zip(names, *columns, strict=True))
    }


def entries_in(attribute: Any) -> dict[str, GroupEntry]:
    """Read a list such as [{"name": "duct", "p_fail": 0.01}]. Anything else is another program's data."""
    is_list = isinstance(attribute, list) and all(isinstance(item, dict) for item in attribute)
    if not is_list or not any(
        {"p_fail", "p_work", "failure_rate", "mttf"} & item.keys() for item in attribute
    ):
        return {}
    if listing := [
        key for key in ("links", "edges", "nodes", "members") if any(item.get(key) for item in attribute)
    ]:
        raise InputError(
            f'the graph\'s "groups" list their "{listing[0]}", which are not read; '
            'give each member the attribute "groups" instead'
        )
    items = attribute_texts(attribute, "group")
    if not all("name" in item for item in items):
        raise InputError('one of the graph\'s "groups" has no "name"; add it')
    records = Records.of_attributes("group", items, lambda row: None)
    return entries_of([item["name"] for item in items], records, records.names.index("name"), Request(), [])
