import click

from krelnet.cli.console import say
from krelnet.cli.reading import reads_network
from krelnet.formats.inspection import figures_of, summary_of
from krelnet.formats.writing import OUTPUT_FORMATS, by_file, save, texts_of, write
from krelnet.model.instance import Instance


@click.command("convert")
@reads_network
@click.option(
    "-o", "--output", metavar="OUT", default="-", help="The file to write. Default: standard output."
)
@click.option(
    "--output-format",
    metavar="NAME",
    help=f"One of {', '.join(OUTPUT_FORMATS)}. Default: by OUT's extension, or relnet, the instance format.",
)
@click.option("--node-output", metavar="FILE", help="With csv or tsv: also write the table of nodes.")
@click.option("--group-output", metavar="FILE", help="With csv or tsv: also write the table of groups.")
def command(
    instance: Instance,
    output: str,
    output_format: str | None,
    node_output: str | None,
    group_output: str | None,
) -> None:
    """Write the network in FILE as it was understood. A summary goes to stderr."""
    if output == "-":
        text, nodes, groups, notes = texts_of(instance, output_format or "relnet", node_output, group_output)
        save(by_file((node_output, nodes), (group_output, groups)))
        click.echo(text.encode(), nl=False)
    else:
        notes = write(
            instance, output, output_format=output_format, node_output=node_output, group_output=group_output
        )
    for note in notes:
        say("note", note)
    for what, figure in summary_of(figures_of(instance)).items():
        say(what, figure)
