"""Results on standard output, and everything else on standard error."""

import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

from scap_cli.cli.options import OutputFormat
from scap_cli.errors import InputError, InputNote, printable

if TYPE_CHECKING:
    from scap_cli.report.tables import Table

_warned: set[str] = set()


def say(message: str) -> None:
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if str(message) not in _warned:
        _warned.add(str(message))
        say(str(message) if isinstance(message, InputNote) else f"warning: {message}")


def emit(write: Callable[[TextIO], object]) -> None:
    """Write to standard output. A reader that has gone away, such as ``head``, is no error."""
    try:
        write(sys.stdout)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(
                f"cannot be written ({error.strerror}). Send it elsewhere.", "standard output"
            ) from None


def emit_text(text: str) -> None:
    emit(lambda stream: stream.write(text))


def width() -> float:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else float("inf")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def for_people(form: OutputFormat | None) -> bool:
    return form == OutputFormat.TABLE or (form is None and sys.stdout.isatty())


def show(table: "Table", form: OutputFormat | None) -> None:
    from scap_cli.report.tables import write_csv, write_json, write_jsonl
    from scap_cli.report.terminal import aligned

    if for_people(form):
        emit_text(aligned(table, width()))
    else:
        write = {OutputFormat.JSON: write_json, OutputFormat.JSONL: write_jsonl}.get(
            form or OutputFormat.CSV
        )
        emit(lambda stream: (write or write_csv)(stream, table))
