"""JSON whose values are all kept as text."""

import json
from collections import Counter
from typing import Any

from krelnet.formats.columns.vocabulary import GROUP_LISTS
from krelnet.formats.syntax.source import too_deep
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

_MOST_LIST_DEPTH = 10  # bounds the recursion; real names and positions nest twice at most


def loaded(text: str) -> Any:
    """Numbers stay text, so that no digit is lost."""
    try:
        return json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object, strict=False
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"the JSON is malformed or cut short ({error.msg}: column {error.colno}); export the file again",
            line=error.lineno,
        ) from None
    except RecursionError:
        raise too_deep() from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    item = dict(pairs)
    if len(item) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"an object has the key {shown(key)} twice; keep one")
    return item


def attribute_texts(items: list[Any], kind: str) -> list[dict[str, str]]:
    """Turn every attribute into text, in place. Nulls and nested objects are dropped."""
    for index, item in enumerate(items):
        if not isinstance(item, dict):
            raise InputError(
                f"{kind} {index + 1} is not an object; write it as {{...}}, as node_link_data does"
            )
        for value in item.values():
            if type(value) is not str:
                items[index] = {
                    key: _names(value) if key.lower() in GROUP_LISTS else _text(value)
                    for key, value in item.items()
                    if not isinstance(value, dict | None)
                }
                break
    return items


def _text(value: Any, depth: int = 0) -> str:
    """A list is a position, or a node that was a tuple: (0, 1), as `Instance.from_networkx` names it."""
    if not isinstance(value, list):
        return "..." if isinstance(value, dict) else str(value)
    return "..." if depth > _MOST_LIST_DEPTH else f"({', '.join(_text(part, depth + 1) for part in value)})"


def _names(value: Any) -> str:
    return json.dumps(list(map(_text, value))) if isinstance(value, list) else _text(value)
