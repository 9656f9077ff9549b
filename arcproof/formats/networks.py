"""`read` and `write`: the one way from a file to a Network, and back."""

import os
from pathlib import Path
from typing import Any

from arcproof.core.network import Network, as_network
from arcproof.core.output import PathLike, write_text
from arcproof.formats import dimacs, edge_table
from arcproof.formats.csv_output import csv_text
from arcproof.formats.named import is_name, read_named
from arcproof.formats.source import FileOptions, open_source


def read(
    instance: Any,
    format: str | None = None,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> Network:
    """A network from a path, "-" for standard input, a topohub name, or a networkx graph.

    >>> read("sndlib/polska")
    <Network sndlib/polska: 12 nodes, 18 edges>
    """
    if not isinstance(instance, str | os.PathLike):
        return as_network(instance)
    if is_name(instance):
        return read_named(str(instance))
    source = open_source(instance, FileOptions(format, encoding, delimiter, decimal, header, sheet))
    return dimacs.read(source) if dimacs.recognise(source.text[:65_536]) else edge_table.read(source)


def write(network: Any, path: PathLike) -> None:
    kind = dimacs.KINDS.get(Path(path).suffix)
    network = as_network(network)
    write_text(path, dimacs.text(network, kind) if kind else csv_text(edge_table.as_table(network)))
