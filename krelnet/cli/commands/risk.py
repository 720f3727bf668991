from functools import partial
from typing import Any

import click

from krelnet.cli.console import Status
from krelnet.cli.flags import option_flags
from krelnet.cli.reading import reads_network
from krelnet.cli.scheduler import uses_scheduler
from krelnet.cli.tables import output_flags, print_study, related_tables, results_flag
from krelnet.model.instance import Instance
from krelnet.model.table import Table


@click.command("risk")
@reads_network
@click.option(
    "--by",
    metavar="WHAT",
    help="node (the default); component: what each costs the whole system; or area: each feeder's indices.",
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

    Also SAIFI, SAIDI, CAIDI, ASAI and the demand not served. A fault spreads until one of the --devices stops
    it; with none, each isolates itself at once. Nothing is overloaded. Frequencies need repair times.

    The file's own terminals play no part. --terminals narrows the study to the nodes that it names.
    """
    from krelnet.reports.pictures.risk import plot_risk
    from krelnet.studies.risk import risk

    narrowed = click.get_current_context().params["terminals"] is not None
    study = partial(risk, instance, terminals=instance.terminals if narrowed else None)

    def draw(table: Table, ax: Any) -> None:
        plot_risk(instance, table, *related_tables(table), ax=ax)

    return print_study(instance, study, draw, options, "nodes")
