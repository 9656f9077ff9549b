"""Edge lists in tables: CSV and its relatives, and whitespace-separated lists."""

from arcproof.core.errors import InputError
from arcproof.core.network import Network
from arcproof.core.numbers import show, to_number
from arcproof.core.text import Table
from arcproof.formats.layout import Schema
from arcproof.formats.source import Source
from arcproof.formats.tables import label, read_table

EDGES = Schema(
    "an edge list",
    {
        "source": (
            "from",
            "src",
            "tail",
            "origin",
            "from_node",
            "source_node",
            "node1",
            "node_1",
            "node_a",
            "u",
        ),
        "target": (
            "to",
            "dst",
            "dest",
            "head",
            "destination",
            "to_node",
            "target_node",
            "node2",
            "node_2",
            "node_b",
            "v",
        ),
    },
    further=("weight",),
)


def read(source: Source, schema: Schema = EDGES) -> Network:
    columns, lines = read_table(source, schema)
    if not len(lines):
        raise source.error(None, "the table has a header but no rows")
    cells, tail, head = columns.pop("source").codes_with(columns.pop("target"))
    labels = list(map(label, cells)) if "'" in source.text else cells
    return Network(
        labels, tail, head, None, columns, origin=source.name, lines=lines, notes=tuple(source.notes)
    )


def as_table(network: Network) -> Table:
    """The edges with every attribute that they have."""
    names = network.names
    ends = ([names[node] for node in end.tolist()] for end in (network.tail, network.head))
    data = {name: edge_values(network, name) for name in network.edge_data if name not in EDGES.required}
    return Table("Edges", ["source", "target", *data], zip(*ends, *data.values()))


def edge_values(network: Network, name: str) -> list[str]:
    """An attribute as text: numbers in their plain form, anything else as it is."""
    raw = network.edge_data[name].raw
    if all(isinstance(value, str) for value in raw):
        try:
            column = network.column(name, blank=0, infinite=True)
            return [show(column[row]) if text else "" for row, text in enumerate(raw)]
        except InputError:
            return list(raw)
    return [_text(value) for value in raw]


def _text(value: object) -> str:
    try:
        return value if isinstance(value, str) else show(to_number(value))
    except InputError:
        return "" if value is None else str(value)
