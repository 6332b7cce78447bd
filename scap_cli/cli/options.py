"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    JSONL = "jsonl"


Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a dotted key to a YAML value. Repeatable."),
]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Output folder. [default: results/NAME]")
]
Form = Annotated[
    Format | None,
    Option("--format", help="Standard output. [default: table on a terminal, csv in a pipe]"),
]
Jobs = Annotated[
    int | None,
    Option("--jobs", "-j", min=1, metavar="N", help="Worker processes. [default: all cores]"),
]
DryRun = Annotated[bool, Option("--dry-run", help="Validate and count the runs; write nothing.")]
NoPlot = Annotated[bool, Option("--no-plot", help="Draw no figure.")]
Placements = Annotated[bool, Option("--placements", help="Also write placement.csv.")]
Fresh = Annotated[bool, Option("--fresh", help="Solve again what the output folder has kept.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Distance = Annotated[
    str | None,
    Option(
        "--distance",
        metavar="NAME",
        help="hops, coordinates (latency) or a link attribute. [default: distance, else hops]",
    ),
]
Keep = Annotated[
    str | None,
    Option("--keep", metavar="PART", help="Of a disconnected network: largest, or a node's name."),
]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="Code page of files that are not UTF-8.")
]
Decimal = Annotated[
    str | None,
    Option("--decimal", metavar="point|comma", help="Decimal mark, where it is unclear."),
]
