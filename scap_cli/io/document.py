"""YAML as people write it: numbers in any notation, no surprise booleans, and a line for each key.

The values are built from PyYAML's events, so no tag can construct anything and an alias bomb is
counted instead of expanded.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import yaml

from scap_cli.base import limits
from scap_cli.base.amounts import NUMBER
from scap_cli.errors import InputError, quote

_CONSTANTS = {"true": True, "false": False, "null": None, "~": None, "": None}
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")


class Whole(int):
    """A number that remembers its spelling, in case it turns out to be a name."""

    text: str
    folder: str


class Real(float):
    text: str
    folder: str


class Text(str):
    """Text that remembers the folder against which it is read as a path."""

    folder: str


def scalar(text: str, folder: str = "", plain: bool = True) -> object:
    """The value of one scalar. Only a ``plain`` one, without quotes, can be other than text."""
    if plain and text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    value: Whole | Real | Text = Text(text)
    if plain and len(text) < 100 and re.fullmatch(NUMBER, text):
        number = Decimal(text)
        whole = number == number.to_integral_value() and abs(number) < 10**19
        value = Whole(number) if whole else Real(number)
        value.text = text
    value.folder = folder
    return value


@dataclass
class Document:
    """``places`` gives the file and line of each dotted key."""

    data: object = None
    places: dict[str, str] = field(default_factory=dict)


def parse(text: str, source: str, folder: str = "", key: str = "") -> Document:
    """Read one YAML document. With ``key`` it is that key's value from a flag, and has no lines."""
    builder = _Builder(yaml.parse(text, yaml.SafeLoader), source, folder, lines=not key)
    try:
        return builder.document(key)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        started = error.context_mark
        cause = str(error.problem)
        if started and mark and started.line != mark.line and not key:
            cause += f" ({error.context} that starts on line {started.line + 1})"
        remedy = "Check the indentation, brackets and quotation marks."
        if "'\\t'" in cause:
            remedy = "Use spaces, not tabs."
        elif "escape" in cause:
            remedy = "Put a path with backslashes in single quotation marks."
        raise InputError(f"not valid YAML: {cause}. {remedy}", builder.place(mark)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            "a control character is not valid YAML. Remove it.",
            source if key else f"{source}, line {line}",
        ) from None
    except (ValueError, OverflowError):
        raise InputError("an escape names no character. Remove the backslash.", source) from None


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], source: str, folder: str, lines: bool) -> None:
        self._events, self._source, self._folder, self._lines = events, source, folder, lines
        self._places: dict[str, str] = {}
        self._anchors: dict[str, tuple[object, int, int]] = {}  # value, values inside, their depth
        self._count = self._deepest = 0
        self._most = limits.VALUES.value

    def place(self, mark: "yaml.Mark | yaml._yaml.Mark | None") -> str:
        return f"{self._source}, line {mark.line + 1}" if self._lines and mark else self._source

    def document(self, key: str) -> Document:
        found = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, key, 1)
                found += [] if value is None else [value]
                if len(found) > 1:
                    raise InputError(
                        "a second YAML document starts here. Give it a file of its own.",
                        self.place(event.start_mark),
                    )
        return Document(found[0] if found else None, self._places)

    def _value(self, event: Any, key: str, depth: int) -> object:
        place = self.place(event.start_mark)
        self._places.setdefault(key, place)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"*{event.anchor} is not defined yet. Define it above.", place)
            value, count, height = self._anchors[event.anchor]
            self._grow(count, depth + height, place)
            return value
        if event.tag is not None and event.tag not in _TEXT_TAGS:
            raise InputError(f"the tag {quote(event.tag)} is not supported. Remove it.", place)
        before, deepest, self._deepest = self._count, self._deepest, 0
        self._grow(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            if re.search("[\ud800-\udfff]", event.value):
                raise InputError("this text is not valid Unicode. Type it again.", place)
            value = scalar(event.value, self._folder, event.style is None and event.tag is None)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = list[object]()
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._value(item, f"{key}.{len(value)}", depth + 1))
        else:
            value = self._mapping(key, depth)
        if event.anchor is not None:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _grow(self, count: int, depth: int, place: str) -> None:
        self._count += count
        if self._count > self._most:
            limits.VALUES.check(self._count, place)
        self._deepest = max(self._deepest, depth)
        limits.NESTING.check(depth, place)

    def _mapping(self, parent: str, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            place = self.place(event.start_mark)
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError("a key must be a word. Check the brackets and colons.", place)
            name, key = event.value, f"{parent}.{event.value}" if parent else event.value
            if name in own:
                first = self._places[key].rpartition(", ")[2]
                earlier = f" (first on {first})" if self._lines else ""
                raise InputError(f"the key is given twice{earlier}. Keep one.", place, key)
            self._places[key] = place
            own[name] = self._value(next(self._events), key, depth + 1)
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                place = self._places[f"{parent}.<<".lstrip(".")]
                raise InputError("only a mapping can be merged. Point << to one.", place)
            own |= {name: value for name, value in other.items() if name not in own}
        return own
