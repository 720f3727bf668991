from functools import partial
from typing import Any

import click

from krelnet.cli.answer import answer
from krelnet.cli.console import Status
from krelnet.cli.flags import Count, json_flag, option_flags
from krelnet.cli.reading import reads_network
from krelnet.model.instance import Instance
from krelnet.model.printing import interval_text


@click.command("mttf")
@reads_network
@click.option(
    "--repair-time",
    type=float,
    metavar="HOURS",
    help="Mean time to repair every link, and what else has none. Default: each one's own.",
)
@click.option(
    "--method",
    default="auto",
    metavar="NAME",
    help="One of auto, exact, cuts, forward, consecutive, rarity, crude. Default: auto.",
)
@click.option(
    "--steps", type=Count(), metavar="N", help="Distance between splits. Default: 2 for consecutive, else 1."
)
@option_flags(
    "seed",
    "time_limit",
    "jobs",
    epsilon="Relative error of the 95% interval. Default: 0.1.",
    samples="Draw this many samples, whatever the error.",
)
@json_flag
def command(instance: Instance, as_json: bool, **options: Any) -> Status:
    """Find the mean time until the terminals of the network in FILE are first cut apart.

    Each failure probability is read as the share of time that the link, node or group spends
    failed. The answer is in hours, or whatever unit --repair-time is in.
    """
    from krelnet.repairable.lifetime import MttfResult, mttf

    def progress_text(so_far: MttfResult) -> str:
        lower, upper = so_far.lower, so_far.upper
        known = (
            "no failure yet"
            if lower is None or upper is None
            else f"mttf in {interval_text(lower, upper, 4)}"
        )
        return f"{so_far.method}: {known}, {so_far.samples or 0:,} samples"

    return answer(partial(mttf, instance, **options), progress_text, as_json)
