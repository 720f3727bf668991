"""Find the command, run it, and turn its end into an exit status."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from krelnet import __version__
from krelnet.cli.console import Status, say, tracing
from krelnet.cli.help import SectionedCommand
from krelnet.model.errors import InputError, LimitReached, WorkerError, suggestion
from krelnet.runtime.jit.watch import announcing_compile

# The module krelnet.cli.commands.NAME holds each as `command`. Listing them here keeps --help instant.
COMMANDS = {
    "solve": "Find the probability that the terminals are cut apart.",
    "encode": "Write the K-RelNet formula as DIMACS, for another counter.",
    "risk": "Find who loses supply, how often and for how long, and what to reinforce.",
    "plan": "Choose the upgrades that do most within a budget.",
    "hazard": "Find who loses supply in earthquakes, storms or floods.",
    "compare": "Run several methods on one network, side by side.",
    "importance": "Rank links and nodes by how much they matter.",
    "sweep": "Follow u across a range of failure probabilities.",
    "pairs": "Find u for every pair of nodes, or each node against the sources.",
    "mttf": "Find the mean time to failure of a network that is repaired.",
    "inspect": "Show what was understood of a file, and what was not used.",
    "convert": "Write a network, as it was understood, in another format.",
    "generate": "Write a network of one of the literature's families.",
    "compile": "Compile every kernel now, so that no later run waits.",
    "methods": "List the methods and what each can take.",
}


def _trace(ctx: click.Context, param: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.meta.get("krelnet.verbose"):
        ctx.meta["krelnet.verbose"] = True
        ctx.find_root().with_resource(tracing())


_VERBOSE = click.Option(
    ["-v", "--verbose"],
    is_flag=True,
    expose_value=False,
    callback=_trace,
    help="Tell on stderr what is done, and why.",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        own = import_module(f"krelnet.cli.commands.{cmd_name}").command
        flags = [*own.params, _VERBOSE]
        return SectionedCommand(cmd_name, own.context_settings, own.callback, flags, own.help, own.epilog)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            hint = suggestion(args[0], COMMANDS) or "."
            raise InputError(f"there is no command {args[0]!r}{hint} These exist: {', '.join(COMMANDS)}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    cls=_LazyGroup,
    params=[_VERBOSE],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="krelnet")
def krelnet() -> None:
    """Network reliability with a guarantee.

    Links and nodes fail at random: how likely is it that the terminals are cut apart?
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit status. A command returns a Status, or None if it answered."""
    try:
        with announcing_compile(lambda note: say("note", note)):
            return int(krelnet.main(arguments, "krelnet", standalone_mode=False) or Status.ANSWERED)
    except click.ClickException as error:
        error.show()
        return Status.BAD_INPUT
    except InputError as error:
        say("error", str(error))
        return Status.BAD_INPUT
    except (LimitReached, MemoryError) as error:
        say("error", str(error) or "out of memory")
        return Status.LIMIT
    except (WorkerError, OSError) as error:  # such as a full disk behind standard output
        say("error", str(error))
        return Status.FAULT
    except (click.Abort, KeyboardInterrupt) as stop:
        if isinstance(stop.__cause__, EOFError):  # click takes it for Ctrl-D, but no command prompts
            raise stop.__cause__ from None
        return Status.INTERRUPTED


def launch() -> None:
    # No method multiplies large matrices, and starting BLAS's threads slows every start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = main()
    if status == Status.FAULT:  # what could not be written would fail again as Python exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
