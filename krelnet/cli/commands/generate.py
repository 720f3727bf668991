from typing import Any

import click

from krelnet.cli.console import say
from krelnet.cli.flags import ONE_LIST, Count
from krelnet.formats import instance_text, write
from krelnet.formats.families import credit, example_names, generate
from krelnet.formats.syntax.source import suffix_of
from krelnet.formats.writing import save


@click.command("generate", epilog=f"The examples: {', '.join(example_names())}.")
@click.argument("name")
@click.option(
    "--size", type=Count(), metavar="N", help="Nodes a side for grid; nodes for complete and delaunay."
)
@click.option(
    "--terminals", metavar="A,B|SET", help="Nodes, all, or a set that the family names.", **ONE_LIST
)
@click.option(
    "--p-fail", metavar="P", help="Failure probability of every link. Default: 0.1; 0.99 for delaunay."
)
@click.option("--seed", type=Count(), metavar="N", help="Chooses the points of delaunay. Default: 0.")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    default="-",
    help="The file to write, in the format of its extension. Default: standard output.",
)
def command(name: str, output: str, **options: Any) -> None:
    """Write a network of the family NAME, or the example of that name.

    \b
    grid          a square grid, numbered by rows; terminals corners (default) or checker
    complete      every node linked to every other; terminals all
    dodecahedron  20 nodes and 30 links; terminals antipodal
    delaunay      an acyclic one-way triangulation of random points; terminals farthest
    """
    instance = generate(name, **options)
    remarks = "".join(f"c {line}\n" for line in credit(name))
    if output == "-":
        click.echo((remarks + instance_text.to_text(instance)).encode(), nl=False)
    elif suffix_of(output) in ("", ".txt"):
        save({output: remarks + instance_text.to_text(instance)})
    else:
        for note in [*write(instance, output), *credit(name)]:
            say("note", note)
