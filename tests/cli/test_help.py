import re

import pytest

from krelnet.cli.help import SECTIONS
from krelnet.cli.main import COMMANDS, krelnet


def flags_by_section(text):
    _, *parts = re.split(rf"^({'|'.join(SECTIONS)}):$", text, flags=re.MULTILINE)
    return {
        title: re.findall(r"^  (?:-\w, )?(--[\w-]+)", body, re.MULTILINE)
        for title, body in zip(parts[::2], parts[1::2], strict=True)
    }


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_that_does_something_is_shown_once(cli, command):
    shown = [flag for flags in flags_by_section(cli(command, "--help").out).values() for flag in flags]
    accepted = {
        flag for each in krelnet.get_command(None, command).params for flag in each.opts if flag[:2] == "--"
    }
    assert sorted(shown) == sorted((accepted | {"--help"}) - ({"--joint"} if command == "risk" else set()))


def test_flags_stand_in_their_sections(cli):
    sections = flags_by_section(cli("risk", "--help").out)
    assert list(sections) == list(SECTIONS)
    expected = ["--sources --by", "--failure-rate --sheet", "--method --epsilon --jobs", "--csv --plot"]
    for flags, some in zip(sections.values(), expected, strict=True):
        assert set(some.split()) <= set(flags)


def test_a_hidden_flag_is_still_accepted(cli, repository):
    words = "risk", repository / "instances/bridge.txt", "--sources", "s", "--seed", 1, "--csv"
    assert cli(*words, "--joint") == cli(*words)
