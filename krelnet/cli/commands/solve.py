from functools import partial
from typing import Any

import click

from krelnet.cli.answer import answer
from krelnet.cli.console import Status
from krelnet.cli.flags import json_flag, option_flags
from krelnet.cli.reading import reads_network
from krelnet.cli.scheduler import uses_scheduler
from krelnet.model.instance import Instance
from krelnet.model.printing import interval_text
from krelnet.model.result import Result
from krelnet.solving.methods import METHODS
from krelnet.solving.options import OPTIONS


@click.command("solve")
@reads_network
@click.option("--method", default="auto", metavar="NAME", help=f"One of {', '.join(METHODS)}. Default: auto.")
@option_flags(*OPTIONS)
@uses_scheduler
@json_flag
def command(instance: Instance, as_json: bool, **options: Any) -> Status:
    """Find the probability u that the terminals of the network in FILE are cut apart."""
    from krelnet.solving.solve import solve

    return answer(partial(solve, instance, **options), _progress_text, as_json)


def _progress_text(so_far: Result) -> str:
    drawn = f", {so_far.samples:,} samples" if so_far.samples else ""
    return f"{so_far.method}: u in {interval_text(so_far.lower, so_far.upper)} ({so_far.guarantee}){drawn}"
