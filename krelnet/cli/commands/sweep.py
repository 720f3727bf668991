from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import click

from krelnet.cli.console import Status, say
from krelnet.cli.flags import ONE_LIST, Count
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


def _needs_no_probabilities(command: Callable[..., Any]) -> Callable[..., Any]:
    """Unless they are scaled, the links' probabilities are replaced, so the file need not have any."""

    @wraps(command)
    def with_stand_in(**values: Any) -> Any:
        if values["scales"] is None:
            if values["p_fail"] or values["default_p_fail"] or {"p_fail", "p_work"} & set(values["columns"]):
                say("note", "the sweep replaces the links' probabilities; --scales would multiply them")
            else:
                values["p_fail"] = "1/2"
        return command(**values)

    return with_stand_in


@click.command("sweep")
@_needs_no_probabilities
@reads_network
@click.option(
    "--probabilities",
    metavar="P,Q|P..Q",
    help="Failure probabilities to give every link in turn: a list or a range. Default: 1e-4..0.1.",
    **ONE_LIST,
)
@click.option(
    "--scales",
    metavar="X,Y|X..Y",
    help="Instead, factors on the file's own failure probabilities, of links, nodes and groups.",
    **ONE_LIST,
)
@click.option("--points", type=Count(), metavar="N", help="Values in a range, on a log scale. Default: 10.")
@method_flag
@joint_flag
@solve_flags("Stop the whole sweep after this many seconds, with the rows so far.")
@results_flag
@uses_scheduler
@output_flags
def command(instance: Instance, **options: Any) -> Status:
    """Follow u, for the network in FILE, across a range of failure probabilities."""
    from krelnet.reports.pictures.charts import plot_sweep
    from krelnet.studies.sweep import sweep

    if options["scales"] is None:  # the stand-in above is no option of the user's
        kept = tuple(option for option in instance._inputs.options if option[0] != "p_fail")
        vars(instance)["_inputs"] = instance._inputs._replace(options=kept)
    return print_study(instance, partial(sweep, instance), plot_sweep, options)
