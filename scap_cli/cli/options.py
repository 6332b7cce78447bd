"""The options that several commands share."""

import inspect
from collections.abc import Callable, Collection
from enum import StrEnum
from inspect import Parameter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scap_cli.planning.options import flag_name, flags_of


class OutputFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    JSONL = "jsonl"
    LATEX = "latex"
    MARKDOWN = "markdown"


Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a dotted key to a YAML value. Repeatable."),
]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Output folder. [default: results/NAME]")
]
Form = Annotated[
    OutputFormat | None,
    Option("--format", help="Standard output. [default: table on a terminal, csv in a pipe]"),
]
Columns = Annotated[
    str | None, Option("--columns", metavar="NAME,...", help="Print only these columns.")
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


def optional(flag: str, metavar: str, text: str) -> object:
    return Option(flag, metavar=metavar, help=text, show_default=False)


Logs = Annotated[
    list[str], Argument(metavar="LOG...", help="Files, folders or globs; - for standard input.")
]
Threads = Annotated[
    int | None, Option("--jobs", "-j", min=1, metavar="N", help="Threads. [default: all cores]")
]


def with_flags(
    *declared: type, required: Collection[str] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of these options. It gets their text as its ``**`` keywords."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        *own, _ = inspect.signature(command).parameters.values()
        flags = []
        for name, flag in (each for options in declared for each in flags_of(options).items()):
            kind = {"list": list[str], "switch": bool}.get(flag.kind, str)
            option = optional(flag_name(name), flag.metavar, flag.help)
            hint = Annotated[kind, option] if name in required else Annotated[kind | None, option]
            default = Parameter.empty if name in required else None
            flags.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=hint))
        own = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in own]
        vars(command)["__signature__"] = inspect.Signature([*flags, *own])
        command.__annotations__ = {each.name: each.annotation for each in [*flags, *own]}
        return command

    return decorate
