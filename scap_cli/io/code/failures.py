"""An exception in the user's code, told with that code's own files and lines."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from scap_cli.errors import OwnCodeError, place_of, summary_of
from scap_cli.io.code.imports import is_the_users
from scap_cli.io.code.snapshot import Loader


def own_frames(error: BaseException) -> traceback.StackSummary:
    """The calls in the user's code, outermost first, with paths relative to the current folder."""
    calls = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if isinstance(frame.f_globals.get("__loader__"), Loader)
        or is_the_users(frame.f_code.co_filename)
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
