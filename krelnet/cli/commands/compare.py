from functools import partial
from typing import Any

import click

from krelnet.cli.console import Status
from krelnet.cli.flags import ONE_LIST, Count
from krelnet.cli.reading import reads_network
from krelnet.cli.scheduler import uses_scheduler
from krelnet.cli.tables import output_flags, print_study, results_flag, solve_flags
from krelnet.model.instance import Instance


@click.command("compare")
@reads_network
@click.option(
    "--methods",
    metavar="A,B",
    help="Names from `krelnet methods`. Default: auto,gbas,cmc,lt,rvr.",
    **ONE_LIST,
)
@click.option("--repeats", type=Count(), metavar="N", help="Runs of each method. Default: 10.")
@click.option(
    "--reference", metavar="U", help="The true u, if known. Default: certified bounds are computed."
)
@solve_flags("Seconds for each run; a method that runs out gets a row that says so. Default: 60.")
@results_flag
@uses_scheduler
@output_flags
def command(instance: Instance, **options: Any) -> Status:
    """Run several methods on the network in FILE, and tabulate their time, error and efficiency.

    Each option goes to the methods that use it.
    """
    from krelnet.reports.pictures.charts import plot_comparison
    from krelnet.studies.compare import compare

    return print_study(instance, partial(compare, instance), plot_comparison, options)
