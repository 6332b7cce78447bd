"""Tables of functions by name, so that adding one takes a file and a line."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TypeVar, cast

Entry = TypeVar("Entry")


class Registry(Mapping[str, Entry]):
    """Each name stands for ``module:function`` in ``package``, which is imported on first use.

    A module that starts with ``scap_cli.`` is found by that full name.
    """

    def __init__(self, package: str | None, entries: Mapping[str, str]) -> None:
        self._package, self._entries = package, entries

    def __getitem__(self, name: str) -> Entry:
        module, _, function = self._entries[name].partition(":")
        name = module if module.startswith("scap_cli.") else f".{module}"
        return cast(Entry, getattr(import_module(name, self._package), function))

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)
