from functools import partial
from typing import Any

import click

from krelnet.cli.console import Status
from krelnet.cli.reading import reads_network
from krelnet.cli.scheduler import uses_scheduler
from krelnet.cli.tables import (
    joint_flag,
    method_flag,
    output_flags,
    print_study,
    results_flag,
    solve_flags,
)
from krelnet.model.instance import Instance


@click.command("pairs")
@reads_network
@method_flag
@joint_flag
@solve_flags("Stop the whole study after this many seconds, with the rows so far.")
@results_flag
@uses_scheduler
@output_flags
def command(instance: Instance, **options: Any) -> Status:
    """Find u for every pair of nodes of the network in FILE; with sources, for each node against them.

    The file's own terminals play no part. --terminals narrows the study to the nodes that it names.
    """
    from krelnet.reports.pictures.charts import plot_pairs
    from krelnet.studies.pairs import pairs

    narrowed = click.get_current_context().params["terminals"] is not None
    study = partial(pairs, instance, terminals=instance.terminals if narrowed else "all")
    return print_study(instance, study, plot_pairs, options)
