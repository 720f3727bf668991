"""XML through expat, an element at a time. No entity is expanded, and no other file is opened."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from krelnet.formats.syntax.source import MOST_DEPTH, Source, too_deep
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError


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
    text = source.text.lstrip()  # XML allows nothing before its declaration, but editors do
    lines_before = source.text.count("\n", 0, len(source.text) - len(text))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, 0, None)]
    pieces: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(
            tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + lines_before, stack[-1]
        )
        if len(stack) > MOST_DEPTH:
            raise too_deep(element.line)
        if len(stack) == 1 and element.tag != root:
            raise InputError(f"the XML is <{element.tag[:60]}>, not <{root}>; check its format")
        stack.append(element)
        pieces.clear()

    def end(_: str) -> None:
        element = stack.pop()
        element.text = "".join(pieces).strip()
        pieces.clear()
        handlers.get(element.tag, stack[-1].children.append)(element)

    def refuse_entity(name: str, *details: object) -> NoReturn:
        raise InputError(
            f"the XML entity {shown(name)} is never expanded; write its text in its place",
            line=parser.CurrentLineNumber + lines_before,
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"the XML is malformed or cut short ({expat.ErrorString(error.code)}); export the file again",
            line=error.lineno + lines_before,
        ) from None
    return stack[0].children[0]
