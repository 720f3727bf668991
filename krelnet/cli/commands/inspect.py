import json
from typing import Any

import click

from krelnet.cli.console import say
from krelnet.cli.reading import reads_file
from krelnet.formats.inspection import figures_of, summary_of
from krelnet.formats.reading import Reading
from krelnet.model.text import printable


@click.command("inspect")
@reads_file
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
def command(reading: Reading, as_json: bool) -> None:
    """Show what was understood of FILE, and what was not used. It needs no probabilities or terminals."""
    instance, figures = reading.instance, figures_of(reading.instance, with_bridges=True)
    tables: list[dict[str, Any]] = [
        {
            "file": part.file or instance.origin,
            "title": part.title,
            "used": part.is_used,
            "columns": [column._asdict() for column in part.columns],
        }
        for part in reading.parts
    ]
    for note in instance.notes:
        say("note", note)
    if as_json:
        head = {"file": instance.origin, "format": reading.form.title, "tables": tables}
        click.echo(json.dumps(head | figures | {"notes": instance.notes}, indent=2))
        return
    lines = [f"{instance.origin}, read as {reading.form.title}"]
    for part in reading.parts:
        lines += ["", f"{part.file}: " * bool(part.file) + part.title + ": not used" * (not part.is_used)]
        width = max((len(column.name[:40]) for column in part.columns), default=0)
        for name, role, unit in part.columns:
            lines.append(f"  {name:{width}}  {role or 'not used'}" + f" ({unit})" * bool(unit))
    lines += ["", *(f"{what}: {figure}" for what, figure in summary_of(figures).items())]
    click.echo("\n".join(map(printable, lines)))
