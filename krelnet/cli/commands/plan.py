from functools import partial
from typing import Any

import click

from krelnet.cli.console import Status
from krelnet.cli.flags import ONE_LIST, option_flags
from krelnet.cli.reading import ONE_FILE, reads_network
from krelnet.cli.tables import output_flags, print_study
from krelnet.model.instance import Instance


@click.command("plan")
@reads_network
@click.option("--options", metavar="FILE", help="A table of upgrades and their costs.", **ONE_FILE)
@click.option("--budget", metavar="B,...", required=True, help="The most to spend, or several.", **ONE_LIST)
@click.option(
    "--minimize",
    metavar="AIM",
    help="unreliability (the default with terminals), not_served (the default without), saidi or saifi.",
)
@click.option("--harden", metavar="FACTOR", help="Offer to divide any link's failure probability by this.")
@click.option("--harden-cost", metavar="C", help="The cost of that for each link. Default: 1.")
@click.option("--build-within", metavar="KM", help="Offer a new link between any two nodes that are so near.")
@click.option("--cost-per-km", metavar="C", help="The cost of such a link. Default: 1.")
@click.option(
    "--build-p-fail", metavar="P", help="Its failure probability. Default: the network's, by length."
)
@click.option("--write-network", metavar="FILE", help="Also write the network with the plan carried out.")
@option_flags(
    epsilon="The gap to the best possible plan that is enough. Default: 0.01.",
    delta="The chance that any interval misses, where plans are sampled. Default: 0.05.",
    time_limit="Stop after this many seconds, with the best plan so far and its gap.",
)
@option_flags("seed", "jobs")
@output_flags
def command(instance: Instance, **options: Any) -> Status:
    """Choose the upgrades to the network in FILE that do most within a budget.

    An option hardens a link, node or group, builds a link, or installs a device. The result has a certain
    bound on what any plan within the budget could reach. With --harden 10 --budget 3, any three links may
    be made ten times as reliable.
    """
    from krelnet.reports.pictures.plan import plot_plan
    from krelnet.studies.plan import plan
    from krelnet.studies.plan_view import progress_text

    narrowed = click.get_current_context().params["terminals"] is not None
    study = partial(plan, instance, terminals=instance.terminals if narrowed else None)
    return print_study(instance, study, plot_plan, options, progress_text)
