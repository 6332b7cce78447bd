"""Messages about bad input, and about the user's own code."""

import difflib
import itertools
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(Exception):
    """Input that the user must correct.

    ``place`` is a file and line, or a flag. Code that knows only the config key at fault gives
    ``key``, and the config loader turns it into a place.
    """

    def __init__(self, message: str, place: str = "", key: str = "") -> None:
        super().__init__(message, place, key)
        self.message = message
        self.place = place
        self.key = key

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.key, self.message) if part)


class OwnCodeError(Exception):
    """The user's algorithm or policy raised an exception. ``traceback`` has only their calls."""

    def __init__(self, message: str, traceback: str) -> None:
        super().__init__(message, traceback)
        self.message = message
        self.traceback = traceback

    def __str__(self) -> str:
        return self.message


class InputWarning(UserWarning):
    """Input that was read under an assumption which the user should know."""


class InputNote(InputWarning):
    """An account of what was read."""


_remarks: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


def warn(message: str, place: str = "", kind: type[InputWarning] = InputWarning) -> None:
    text = f"{place}: {message}" if place else message
    if (remarks := _remarks.get()) is not None:
        if text in remarks:
            return
        remarks.append(text)
    warnings.warn(text, kind, stacklevel=2)


@contextmanager
def remembering(remarks: list[str]) -> Iterator[None]:
    """Give each warning once, and add it to ``remarks``."""
    token = _remarks.set(remarks)
    try:
        yield
    finally:
        _remarks.reset(token)


def quote(value: object) -> str:
    """Show a user's value in a message, cut to a readable length."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else f"{text[:76]}..."


def summary_of(error: BaseException) -> str:
    """An exception on one line."""
    kind = "" if isinstance(error, InputError | OwnCodeError) else type(error).__name__
    said = ". ".join([str(error), *getattr(error, "__notes__", ())])
    return ": ".join(filter(None, [kind, " ".join(said.split())[:500]]))


def place_of(path: str) -> str:
    """A path below the current folder, without that folder."""
    return path.removeprefix(os.getcwd() + os.sep)


def some(names: Iterable[object], most: int = 5) -> str:
    first = [quote(name) for name in itertools.islice(names, most + 1)]
    return ", ".join(first[:most]) + (" and more" if len(first) > most else "")


def closest(word: str, options: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {option.casefold(): option for option in options}
    matches = difflib.get_close_matches(word.casefold()[:200], folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggest(word: object, options: Iterable[str]) -> str:
    """The remedy for a name that is not among ``options``."""
    known = list(itertools.islice(options, 20_000))
    inner = (option for option in known if option.endswith(f".{word}"))
    if match := next(inner, None) or closest(str(word), known):
        return f"Did you mean {quote(match)}?"
    return f"Choose from {some(known, 20)}." if known else "Remove it."


def printable(text: str) -> str:
    """Text in which a control character is spelled out instead of acting on a terminal."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in "\u00a0\u200c\u200d" else repr(c)[1:-1] for c in text
    )
