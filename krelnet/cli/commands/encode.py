from typing import Any

import click

from krelnet.cli.console import say
from krelnet.cli.flags import option_flags
from krelnet.cli.reading import reads_network
from krelnet.model.instance import Instance


@click.command("encode")
@reads_network
@click.option("-o", "--output", metavar="OUT", help="The file to write. Default: standard output.")
@click.option("--encoding", metavar="NAME", help="gadget (the default), hits for rare failures, or weighted.")
@option_flags(
    "reduce", epsilon="Relative error that rounding, truncation and --focus may add. Default: 0.01."
)
@click.option(
    "--focus", is_flag=True, help="Encode only the components that matter; take the rest as working."
)
@click.option("--c-ind", is_flag=True, help="Name the counted variables with `c ind`, for older counters.")
def command(instance: Instance, output: str | None, c_ind: bool, **options: Any) -> None:
    """Write the network in FILE as DIMACS CNF. Its comments say how to turn the model count into u."""
    from krelnet.encodings.dimacs import dimacs
    from krelnet.encodings.export import encode
    from krelnet.encodings.weighted import has_fractions

    formula = encode(instance, **{name: value for name, value in options.items() if value is not None})
    if output in (None, "-"):
        click.echo(b"".join(dimacs(formula._cnf, c_ind=c_ind)), nl=False)
    else:
        formula.write(str(output), c_ind=c_ind)
    if has_fractions(formula._cnf):
        say("note", "some weights are fractions, which counters such as d4 refuse; --focus writes decimals")
