from functools import partial
from typing import Any

import click

from krelnet.cli.console import Status
from krelnet.cli.flags import Count
from krelnet.cli.reading import reads_network
from krelnet.cli.tables import output_flags, print_study, solve_flags
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.table import Table
from krelnet.solving.options import OPTIONS

_WITHOUT_GUARANTEE = ("samples", "kurtosis")  # no method that takes these can bound an importance


@click.command("importance")
@reads_network
@click.option(
    "--rank-by",
    metavar="NAME",
    help="criticality (the default), birnbaum, risk_achievement or risk_reduction.",
)
@click.option("--top", type=Count(), metavar="N", help="Keep only this many rows. Default: all, or 10 cuts.")
@click.option("--cuts", is_flag=True, help="List the most probable minimal cuts instead.")
@click.option(
    "--method",
    metavar="NAME",
    help="Solve twice for each link with this method, instead of once for all.",
)
@solve_flags("Stop after this many seconds, with the bounds so far.", without=_WITHOUT_GUARANTEE)
@output_flags
def command(instance: Instance, cuts: bool, **options: Any) -> Status:
    """Rank the links, nodes and groups of the network in FILE by how much they matter to u.

    \b
    criticality       the share of u that goes if it never fails (Fussell-Vesely)
    birnbaum          u if it has failed, less u if it works
    risk_achievement  u if it has failed, over u
    risk_reduction    u, over u if it works

    Here --epsilon is 0.01 by default, unless there is a --method.
    """
    from krelnet.reports.pictures.charts import plot_network
    from krelnet.studies.importance import importance

    picked = {"top": options["top"]} if options["top"] else {}
    return print_study(
        instance,
        partial(_cuts if cuts else importance, instance),
        partial(plot_network, instance, **picked),
        options,
    )


def _cuts(
    instance: Instance, *, progress: object, seed: int | None = None, jobs: int | None = None, **options: Any
) -> Table:
    """Like every method, the search takes a seed, though it needs none."""
    from krelnet.studies.cuts import minimal_cuts
    from krelnet.studies.execution.study import checked

    checked("seed", seed)
    for name in options.keys() - {"top", "time_limit"}:
        flag = OPTIONS[name].flag if name in OPTIONS else "--" + name.replace("_", "-")
        raise InputError(f"--cuts does not use {flag}")
    return minimal_cuts(instance, jobs=jobs, **options)
