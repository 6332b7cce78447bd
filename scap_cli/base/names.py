"""Names of nodes and objects."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import overload

import numpy as np

from scap_cli.base.arrays import Array, Ints

_NAMES_AT_A_TIME = 1 << 16


class Numbered(Sequence[str]):
    """The names "0", "1", ... of generated things, without the memory of a list."""

    def __init__(self, count: int) -> None:
        self._numbers = range(count)

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        found = self._numbers[index]
        return [str(number) for number in found] if isinstance(found, range) else str(found)


class Packed(Sequence[str]):
    """Many names in a third of the memory of a list, which a forked worker shares without a copy.

    ``text`` has each in UTF-8 with a zero byte after it, and ``starts`` one entry more than names.
    """

    def __init__(self, text: Array, starts: Ints) -> None:
        self._text, self._starts = text, starts

    def __len__(self) -> int:
        return len(self._starts) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        found = range(len(self))[index]
        if isinstance(found, range):
            return self.at(np.arange(found.start, found.stop, found.step))
        return self._text[self._starts[found] : self._starts[found + 1] - 1].tobytes().decode()

    def __iter__(self) -> Iterator[str]:
        for number in range(0, len(self), _NAMES_AT_A_TIME):
            first, stop = self._starts[[number, min(number + _NAMES_AT_A_TIME, len(self))]]
            yield from _unpacked(self._text[first:stop])

    def at(self, numbers: Ints) -> list[str]:
        return _unpacked(self._gathered(numbers))

    def _gathered(self, numbers: Ints) -> Array:
        first = self._starts[numbers]
        length = self._starts[numbers + 1] - first
        if len(numbers) and length.min() == length.max():  # as a sort by length makes it likely
            rows = np.lib.stride_tricks.sliding_window_view(self._text, int(length[0]))
            return np.asarray(rows[first])
        places = np.repeat(first - (np.cumsum(length) - length), length)
        places += np.arange(len(places))
        return np.asarray(self._text[places])


def _unpacked(text: Array) -> list[str]:
    return text.tobytes().decode().split("\0")[:-1]


def names_at(names: Sequence[str], numbers: Ints) -> list[str]:
    if isinstance(names, Packed):
        return names.at(numbers)
    return list(map(str if isinstance(names, Numbered) else names.__getitem__, numbers.tolist()))


class NameLookup:
    """Finds a node as it is written, or else in other letter case if just one node fits."""

    def __init__(self, numbers: Mapping[str, int]) -> None:
        self._numbers = numbers

    @cached_property
    def _folded(self) -> dict[str, int | None]:
        folded: dict[str, int | None] = {}
        for name, number in self._numbers.items():
            folded[name.casefold()] = None if name.casefold() in folded else number
        return folded

    def find(self, name: str) -> int | None:
        return self._numbers[name] if name in self._numbers else self._folded.get(name.casefold())


def natural(name: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key under which n2 comes before n10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part) * (index % 2), part) for index, part in enumerate(parts)], name


def positions(names: Sequence[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}


def by_length(name: str) -> tuple[int, str]:
    """A quick sort key for objects, under which 9 comes before 10."""
    return len(name), name
