"""What a person sees while runs go on."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from scap_cli.base.progress import Stage
from scap_cli.cli.console import plural, say, say_lines
from scap_cli.errors import printable
from scap_cli.experiment.run.results import Results
from scap_cli.experiment.run.runner import Watcher

if TYPE_CHECKING:
    from rich import progress

_MOST_MESSAGES, _MOST_TRACEBACKS = 10, 3
_told_of_compiling = False


def compiling() -> None:
    global _told_of_compiling
    if not _told_of_compiling:
        _told_of_compiling = True
        say("Compiling numeric kernels. This happens once after installing; later runs start fast.")


class _Bar(Watcher):
    """A bar with an ETA on a terminal. It starts no thread, so that forking is safe."""

    def __init__(self, name: str, terse: bool) -> None:
        self._name, self._terse, self._drawn = name, terse, 0.0
        self._bar: progress.Progress | None = None
        self._ends: float | None = None  # as the last stage has estimated
        self.finished = 0

    def begin(self, todo: int, kept: int) -> None:
        if kept and not self._terse:
            say(f"{self._name}: reusing {kept:,} of {plural(todo + kept, 'run')}")
        if todo and sys.stderr.isatty():
            from rich import console, progress

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn("{task.fields[left]}"),
                console=console.Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                speed_estimate_period=600,
            )
            self._task = self._bar.add_task(printable(self._name), total=todo, left="ETA")
            self._bar.start()

    def advance(self) -> None:
        self.finished += 1
        if self._bar and time.monotonic() - self._drawn > 0.1:
            self._drawn = time.monotonic()
            self._bar.update(self._task, completed=self.finished)
            self._draw(self._bar)

    def compiling(self) -> None:
        compiling()

    def stage(self, stage: Stage) -> None:
        if stage.seconds_left is not None:
            self._ends = time.monotonic() + stage.seconds_left
        if self._bar:
            self._bar.update(self._task, description=printable(f"{self._name}: {stage.text}"))
            self._draw(self._bar)

    def _draw(self, bar: "progress.Progress") -> None:
        left = bar.tasks[0].time_remaining
        if self._ends is not None:
            left = max(1, self._ends - time.monotonic())
        text = f"ETA {'-:--:--' if left is None else timedelta(seconds=round(left))}"
        bar.update(self._task, left=text, refresh=True)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


@contextmanager
def watching(name: str, kept: bool = True, terse: bool = False) -> Iterator[Watcher]:
    """``kept`` says that finished runs are stored; ``terse`` that reuse goes unmentioned."""
    bar = _Bar(name, terse)
    try:
        yield bar
    except KeyboardInterrupt:
        if kept:
            say(f"Interrupted after {plural(bar.finished, 'run')}. The same command continues.")
        raise
    finally:
        bar.close()


def report_messages(results: Results) -> None:
    messages = results.messages()
    for run, outcome in messages[:_MOST_MESSAGES]:
        say(f"{outcome.cells['status']}: {results.describe(run)}: {outcome.message}")
    if len(messages) > _MOST_MESSAGES:
        say(f"... and {len(messages) - _MOST_MESSAGES:,} more, listed in run.json")
    # Runs that failed at the same place have one traceback, whatever their exceptions said.
    tracebacks = {o.traceback.rpartition("\n")[0]: o.traceback for _, o in reversed(messages)}
    for lines in [lines for lines in reversed(tracebacks.values()) if lines][:_MOST_TRACEBACKS]:
        say_lines(lines)
