"""Results on standard output, and everything else on standard error."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TYPE_CHECKING, TextIO

from scap_cli.cli.options import OutputFormat
from scap_cli.errors import InputError, InputNote, printable

if TYPE_CHECKING:
    from scap_cli.report.tables import Table

_warned: set[str] = set()
_results: TextIO | None = None


@contextmanager
def only_results_on_stdout() -> Iterator[None]:
    """Send what the user's code prints to standard error."""
    global _results
    _results = sys.stdout
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _results = None


def _stdout() -> TextIO:
    return _results or sys.stdout


def say(message: str) -> None:
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


def say_lines(text: str) -> None:
    for line in text.split("\n"):
        say(line)


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if str(message) not in _warned:
        _warned.add(str(message))
        say(str(message) if isinstance(message, InputNote) else f"warning: {message}")


def emit(write: Callable[[TextIO], object]) -> None:
    """Write to standard output. A reader that has gone away, such as ``head``, is no error."""
    try:
        write(_stdout())
        _stdout().flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _stdout().fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(
                f"cannot be written ({error.strerror}). Send it elsewhere.", "standard output"
            ) from None


def emit_text(text: str) -> None:
    emit(lambda stream: stream.write(text))


def width() -> float:
    return shutil.get_terminal_size().columns if _stdout().isatty() else float("inf")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def for_people(form: OutputFormat | None) -> bool:
    return form == OutputFormat.TABLE or (form is None and _stdout().isatty())


def for_print(form: OutputFormat | None) -> bool:
    return form in (OutputFormat.LATEX, OutputFormat.MARKDOWN)


def show(table: "Table", form: OutputFormat | None, caption: str = "") -> None:
    """The caption is for a terminal, and a comment in LaTeX."""
    from scap_cli.report.markup import latex, markdown
    from scap_cli.report.tables import write_csv, write_json, write_jsonl
    from scap_cli.report.terminal import aligned

    if for_people(form):
        emit_text(aligned(table, width(), caption))
    elif for_print(form):
        emit_text(latex(table, caption) if form == OutputFormat.LATEX else markdown(table))
    else:
        write = {OutputFormat.JSON: write_json, OutputFormat.JSONL: write_jsonl}.get(
            form or OutputFormat.CSV
        )
        emit(lambda stream: (write or write_csv)(stream, table))
