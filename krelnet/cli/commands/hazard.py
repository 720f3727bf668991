from functools import partial
from typing import Any

import click

from krelnet.cli.console import Status
from krelnet.cli.flags import ONE_LIST, option_flags
from krelnet.cli.reading import ONE_FILE, reads_network
from krelnet.cli.scheduler import uses_scheduler
from krelnet.cli.tables import output_flags, print_study, related_tables, results_flag
from krelnet.model.instance import Instance
from krelnet.model.table import Table

_table = partial(click.option, metavar="FILE", **ONE_FILE)


@click.command("hazard")
@partial(reads_network, is_for_hazard=True)
@_table("--damage", help="Rows of event; link, node or group; and p_fail. All else survives.")
@_table(
    "--intensities", help="Rows of event; link, node or site; and a column for each measure, such as PGA."
)
@_table("--sites", help="Rows of site, lon and lat. Each link and node takes the nearest.")
@_table("--fragility", help="The curves for each class and measure: a table, or OpenQuake's NRML.")
@click.option("--damage-state", metavar="NAME", help="In NRML, the state from which on a component is out.")
@_table("--events", help="Rows of event and its rate a year.")
@click.option(
    "--years", type=float, metavar="N", help="In place of rates: each event happens once in N years."
)
@click.option("--by", metavar="WHAT", help="A row for each node (the default), event, loss or component.")
@click.option("--levels", metavar="X,Y", help="The losses, from 0 to 1, for --by loss.", **ONE_LIST)
@click.option(
    "--weight",
    metavar="WHAT",
    help="The loss is a share of demand, customers or nodes. Default: the first given.",
)
@option_flags(
    epsilon="The error allowed, relative to a row or to a hundredth of the largest. Default: 0.05.",
    delta="The chance that any interval misses. Default: 0.05.",
    time_limit="Stop so many seconds after the reading, with every interval so far.",
)
@option_flags("seed", "jobs", "memory_limit")
@results_flag
@uses_scheduler
@output_flags
def command(instance: Instance, **options: Any) -> Status:
    """Find who in the network in FILE loses supply over a set of events: earthquakes, storms or floods.

    Give --damage, or --intensities with --fragility. Within an event, components fail independently. The
    network's own probabilities play no part, nor do its terminals. --terminals names the nodes that count.
    """
    from krelnet.reports.pictures.hazard import plot_exceedance, plot_hazard
    from krelnet.studies.hazard import hazard

    narrowed = click.get_current_context().params["terminals"] is not None
    study = partial(hazard, instance, terminals=instance.terminals if narrowed else None)

    def draw(table: Table, ax: Any) -> None:
        tables = {one.summary["by"]: one for one in (table, *related_tables(table))}
        left, right = ax.figure.subplots(1, 2, width_ratios=(4, 3))
        ax.remove()
        plot_hazard(instance, tables["node"], ax=left)
        plot_exceedance(tables["loss"], ax=right)

    return print_study(instance, study, draw, options, "rows")
