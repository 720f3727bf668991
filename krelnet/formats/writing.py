"""`write`: the instance format, CSV, TSV, GraphML or node-link JSON."""

import gzip
import os
from contextlib import ExitStack
from typing import TYPE_CHECKING

from krelnet.formats.syntax.source import path_text, suffix_of
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.runtime.storage import PathLike, replacing

if TYPE_CHECKING:
    from krelnet.formats.export import Texts

OUTPUT_FORMATS = ("relnet", "csv", "tsv", "graphml", "json")
_SEPARATORS = {"csv": ",", "tsv": "\t"}


def write(
    instance: Instance,
    file: PathLike,
    *,
    output_format: str | None = None,
    node_output: PathLike | None = None,
    group_output: PathLike | None = None,
) -> tuple[str, ...]:
    """Write a network, whole or not at all, so that `read` gives it back.

    Args:
        file: Its extension chooses the format: .txt for the instance format, .csv, .tsv, .graphml or
            .json. A further .gz compresses it.
        output_format: relnet, csv, tsv, graphml or json, whatever the extension.
        node_output: With csv or tsv, where to write the table of nodes, which `read` takes as `node_table`.
        group_output: With csv or tsv, where to write the table of shared-risk groups, for `group_table`.

    Returns:
        Notes on what the format could not hold. Only a table of links by itself leaves anything out,
        and never a group: that is an error.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"write takes an Instance and then a file, not {type(instance).__name__} first")
    path_text(file)
    texts = texts_of(instance, output_format or format_for(file), node_output, group_output)
    save(by_file((file, texts.network), (node_output, texts.nodes), (group_output, texts.groups)))
    return texts.notes


def texts_of(
    instance: Instance, output_format: str, node_output: PathLike | None, group_output: PathLike | None
) -> "Texts":
    # Not at the top, where every read would wait for them.
    from krelnet.formats import export, instance_text

    if output_format not in OUTPUT_FORMATS:
        raise InputError(f"--output-format must be one of {', '.join(OUTPUT_FORMATS)}, not {output_format!r}")
    if output_format in _SEPARATORS:
        separator = _SEPARATORS[output_format]
        return export.to_tables(instance, separator, node_output is not None, group_output is not None)
    for kind, output in (("node", node_output), ("group", group_output)):
        if output is not None:
            raise InputError(
                f"--{kind}-output goes with csv and tsv; {output_format} holds the {kind}s itself"
            )
    writers = {"relnet": instance_text.to_text, "graphml": export.to_graphml, "json": export.to_json}
    return export.Texts(writers[output_format](instance))


def by_file(*outputs: tuple[PathLike | None, str]) -> dict[PathLike, str]:
    """Return the texts that have a file to go to."""
    files = [os.path.realpath(path_text(file)) for file, _ in outputs if file is not None]
    if len(set(files)) < len(files):
        raise InputError(
            "two tables cannot go to one file; give --node-output or --group-output another name"
        )
    return {file: text for file, text in outputs if file is not None}


def save(texts: dict[PathLike, str]) -> None:
    """No file is replaced until all are written."""
    if "-" in texts:
        raise InputError('"-" is no file to write to; give a path')
    with ExitStack() as stack:
        for file, text in texts.items():
            data = text.encode()
            is_packed = os.fspath(file).lower().endswith(".gz")
            stream = stack.enter_context(replacing(file))
            stream.write(gzip.compress(data, 6, mtime=0) if is_packed else data)
            stream.flush()


def format_for(file: PathLike) -> str:
    suffix = suffix_of(file).removeprefix(".")
    if suffix in ("", "txt"):
        return "relnet"
    if suffix not in OUTPUT_FORMATS:
        raise InputError(
            f"cannot write .{suffix} files; use .txt, .csv, .tsv, .graphml or .json, or give --output-format",
            os.fspath(file),
        )
    return suffix
