"""XML through expat, an element at a time. No entity is expanded, and no other file is opened."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from krelnet.formats.syntax.source import MOST_DEPTH, Source, too_deep
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError, located


@dataclass(slots=True)
class Element:
    """The tag is without its namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def required(self, attribute: str) -> str:
        if attribute not in self.attributes:
            raise InputError(f"this <{self.tag}> has no {attribute}; add it", line=self.line)
        return self.attributes[attribute]

    def below(self, *path: str) -> list["Element"]:
        found = [self]
        for tag in path:
            found = [child for element in found for child in element.children if child.tag == tag]
        return found

    def text_of(self, *path: str) -> str | None:
        return next((element.text for element in self.below(*path)), None)


def read_elements(source: Source, root: str, handlers: Mapping[str, Callable[[Element], None]]) -> Element:
    """Hand each element that has a handler over to it when it closes. Return the tree of all others."""
    stack = [Element("", {}, 0, None)]
    pieces: list[str] = []

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        element = Element(tag.rpartition(":")[2], attributes, line, stack[-1])
        if len(stack) > MOST_DEPTH:
            raise too_deep()
        if len(stack) == 1 and element.tag != root:
            raise InputError(f"the XML is <{element.tag[:60]}>, not <{root}>; check its format")
        stack.append(element)
        pieces.clear()

    def end(_: str) -> None:
        element = stack.pop()
        element.text = "".join(pieces).strip()
        pieces.clear()
        handlers.get(element.tag, stack[-1].children.append)(element)

    parse_xml(source, start, end, pieces)
    return stack[0].children[0]


def parse_xml(
    source: Source,
    start: Callable[[str, dict[str, str], int], None],
    end: Callable[[str], None],
    pieces: list[str],
) -> None:
    """Call `start` with each tag, its attributes and its line. Text is added to `pieces`."""
    text = source.text.lstrip()  # XML allows nothing before its declaration, but editors do
    lines_before = source.text.count("\n", 0, len(source.text) - len(text))

    def refuse_entity(name: str, *details: object) -> NoReturn:
        raise InputError(f"the XML entity {shown(name)} is never expanded; write its text in its place")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, given: start(tag, given, parser.CurrentLineNumber + lines_before)
    parser.EndElementHandler, parser.CharacterDataHandler = end, pieces.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"the XML is malformed or cut short ({expat.ErrorString(error.code)}); export the file again",
            line=error.lineno + lines_before,
        ) from None
    except InputError as error:
        raise located(error, None, parser.CurrentLineNumber + lines_before) from None
