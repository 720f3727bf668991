import json
from typing import Any

import click

from krelnet.engines.stopping.rule import RULES
from krelnet.solving.methods import METHODS, PAIRINGS, SAMPLERS, Method
from krelnet.solving.options import COMMON, OPTIONS


@click.command("methods")
@click.option("--json", "as_json", is_flag=True, help="Print every method, RULE:SAMPLER too, as JSON.")
def command(as_json: bool) -> None:
    """List the methods, what each guarantees, and the networks and options that it takes."""
    if as_json:
        click.echo(json.dumps([_facts(method) for method in (METHODS | PAIRINGS).values()], indent=2))
        return
    width = max(map(len, METHODS)) + 2
    for method in METHODS.values():
        click.echo(f"{method.name:<{width}}{method.summary}")
        click.echo(f"{'':<{width}}guarantee: {method.guarantee}; takes: {_networks(method)}")
        click.echo(f"{'':<{width}}{' '.join(_flag(method, name) for name in method.options)}")
    click.echo(f"\nEvery method takes {', '.join(OPTIONS[name].flag for name in COMMON)}.")
    click.echo("\nA rule alone runs over cmc. RULE:SAMPLER, such as aa:lt, runs it over another sampler:")
    for rule in RULES:
        samplers = [name.partition(":")[2] for name in PAIRINGS if name.startswith(f"{rule}:")]
        click.echo(f"{rule:<{width}}{' '.join(samplers)}")


def _defaults(method: Method) -> dict[str, float]:
    return method.defaults | ({"samples": SAMPLERS[method.name].samples} if method.name in SAMPLERS else {})


def _flag(method: Method, name: str) -> str:
    return f"{OPTIONS[name].flag} {_defaults(method).get(name, '')}".strip()


def _networks(method: Method) -> str:
    features = {
        f"{method.terminals} terminals": True,
        "one-way links" if method.two_way else "one-way links only": method.one_way,
        "failing nodes": method.failing_nodes,
        "groups and devices": method.groups,
    }
    return ", ".join(feature for feature, taken in features.items() if taken)


def _facts(method: Method) -> dict[str, Any]:
    return {
        "name": method.name,
        "summary": method.summary,
        "guarantee": method.guarantee,
        "terminals": method.terminals,
        "two_way_links": method.two_way,
        "one_way_links": method.one_way,
        "failing_nodes": method.failing_nodes,
        "groups": method.groups,
        "options": [*method.options, *COMMON],
        "defaults": _defaults(method),
    }
