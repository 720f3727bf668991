"""Flags made from the table of options."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from krelnet.cli.help import AccuracyFlag
from krelnet.model.errors import InputError
from krelnet.solving.options import OPTIONS

Command = TypeVar("Command", bound=Callable[..., Any])

_METAVARS = {int: "N", float: "X", str: "NAME"}


class Count(click.ParamType):
    """A whole number, which may be written as 1e6. The option's own check refuses a fraction."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
        self.fail(f"{value!r} is not a whole number", param, ctx)


def _only_list(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> str | None:
    if len(texts) > 1:
        raise InputError(
            f"{param.opts[0]} is given {len(texts)} times; give it once, as in {','.join(texts)}"
        )
    return texts[0] if texts else None


# For a flag that takes a list. Given twice, it would otherwise drop the first list without a word.
ONE_LIST: dict[str, Any] = {"multiple": True, "callback": _only_list}


json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def option_flags(*names: str, **own_help: str) -> Callable[[Command], Command]:
    """Add the flags of these options; a keyword gives one its own help. One not given arrives as None."""

    def decorate(command: Command) -> Command:
        for option in reversed([option for option in OPTIONS.values() if option.name in (*names, *own_help)]):
            form: dict[str, Any] = {"cls": AccuracyFlag, "help": own_help.get(option.name, option.help)}
            if option.kind is bool:
                form |= {"is_flag": True, "callback": lambda ctx, param, off: False if off else None}
            else:
                form |= {
                    "type": Count() if option.kind is int else option.kind,
                    "metavar": _METAVARS[option.kind],
                }
            command = click.option(option.flag, option.name, **form)(command)
        return command

    return decorate
