from functools import partial
from typing import Any

import click

from krelnet.cli.console import Status, progress_line
from krelnet.cli.flags import option_flags
from krelnet.cli.reading import reads_network
from krelnet.cli.scheduler import uses_scheduler
from krelnet.cli.tables import output_flags, print_study, results_flag
from krelnet.model.instance import Instance
from krelnet.model.table import Table

_NOT_FOR_THE_PICTURE = ("by", "results", "plot", "as_csv", "as_json", "seed")


@click.command("risk")
@reads_network
@click.option(
    "--by", metavar="WHAT", help="node (the default), or component: what each costs the whole system."
)
@click.option("--method", metavar="NAME", help="auto (the default), exact, bounds, cuts or cmc.")
@option_flags(
    epsilon="The relative error allowed. Default: 0.05.",
    delta="The chance that any interval misses. Default: 0.05.",
    time_limit="Stop after this many seconds, with every interval so far.",
)
@option_flags("seed", "jobs", "memory_limit")
@click.option("--joint", is_flag=True, hidden=True)  # delta always holds for all rows together
@results_flag
@uses_scheduler
@output_flags
def command(instance: Instance, **options: Any) -> Status:
    """Find how often and how long each node of the network in FILE is cut off from all the sources.

    Also SAIFI, SAIDI, CAIDI, ASAI and the demand not served. This is connectivity alone: protection is
    ideal, switching is instant, and nothing is overloaded. Frequencies need repair times.

    The file's own terminals play no part. --terminals narrows the study to the nodes that it names.
    """
    from krelnet.reports.pictures.risk import plot_risk
    from krelnet.studies.risk import risk

    narrowed = click.get_current_context().params["terminals"] is not None
    study = partial(risk, instance, terminals=instance.terminals if narrowed else None)

    def draw(table: Table, ax: Any) -> None:
        """The picture shows both tables, so it takes the other study too."""
        same = {name: value for name, value in options.items() if name not in _NOT_FOR_THE_PICTURE}
        given: dict[str, Any] = {name: value for name, value in same.items() if value is not None}
        by = "component" if table.summary["by"] == "node" else "node"
        with progress_line(f"risk: by {by}, for the picture"):
            other = study(by=by, seed=table.summary["seed"], **given)
        plot_risk(instance, table, other, ax=ax)

    return print_study(study, draw, options, "nodes")
