"""A command's --help, with its flags in sections. A flag's class or name decides which, for every command."""

import click

QUESTION, READING, ACCURACY, OUTPUT = SECTIONS = (
    "The question",
    "Reading the file",
    "Accuracy and effort",
    "Output",
)

_SECTION_BY_NAME = {
    **dict.fromkeys(["terminals", "sources"], QUESTION),
    **dict.fromkeys(["method", "joint", "repeats", "reference", "steps", "focus", "scheduler"], ACCURACY),
    **dict.fromkeys(
        ["as_json", "as_csv", "plot", "write_network", "results", "top", "c_ind", "verbose"], OUTPUT
    ),
}


class ReadingFlag(click.Option):
    section = READING


class AccuracyFlag(click.Option):
    section = ACCURACY


def _section(flag: click.Parameter) -> str:
    usual = (
        OUTPUT if "output" in str(flag.name) or "--help" in flag.opts else getattr(flag, "section", QUESTION)
    )
    return _SECTION_BY_NAME.get(str(flag.name), usual)


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = [flag for flag in self.get_params(ctx) if isinstance(flag, click.Option)]
        shown = [(_section(flag), row) for flag in flags if (row := flag.get_help_record(ctx))]
        for section in SECTIONS:
            if rows := [row for own, row in shown if own == section]:
                with formatter.section(section):
                    formatter.write_dl(rows)
