"""An exception in the user's code, told with that code's own files and lines."""

import os
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import scap_cli
from scap_cli.errors import OwnCodeError, place_of, summary_of
from scap_cli.io.code.imports import is_installed
from scap_cli.io.code.snapshot import Loader

_NOT_THE_USERS = (
    os.path.dirname(scap_cli.__file__) + os.sep,
    sysconfig.get_path("stdlib") + os.sep,
    "<frozen ",
)


def own_frames(error: BaseException) -> traceback.StackSummary:
    """The calls in the user's code, outermost first, with paths relative to the current folder."""
    calls = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if isinstance(frame.f_globals.get("__loader__"), Loader)
        or not (is_installed(path := frame.f_code.co_filename) or path.startswith(_NOT_THE_USERS))
    ]
    return traceback.StackSummary.from_list(
        [
            (place_of(each.filename), each.lineno or 0, each.name, each.line)
            for each in traceback.StackSummary.extract(iter(calls))
        ]
    )


@contextmanager
def blaming_own_code(*passed: type[BaseException]) -> Iterator[None]:
    """Turn what the user's code raises into an ``OwnCodeError``, but for the ``passed`` kinds."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, (OwnCodeError, *passed)) or not (frames := own_frames(error)):
            raise
        last, said = frames[-1], summary_of(error)
        lines = ["Traceback (most recent call last):\n", *frames.format(), said]
        place = f"{last.filename}, line {last.lineno}"
        raise OwnCodeError(f"{said} ({place})", "".join(lines)) from error
