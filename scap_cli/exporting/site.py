"""All that one node's config must say, in terms of no particular server."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

from scap_cli.base.amounts import DAY
from scap_cli.caching.spec import Simulate
from scap_cli.exporting.addresses import Address
from scap_cli.io.rules import byte_escapes

# In seconds. Both servers take ten years for a lifetime without end.
FOREVER = 10 * 365 * DAY


class Treatment(NamedTuple):
    """A lifetime of 0 passes. Unless it ``overrides``, one that the origin states goes first."""

    lifetime: float
    revalidates: bool = False
    overrides: bool = False

    @classmethod
    def of(cls, lifetime: float, revalidates: bool, overrides: bool) -> "Treatment":
        return cls(min(lifetime, FOREVER), revalidates, overrides) if lifetime > 0 else cls(0)


class Key(NamedTuple):
    """What makes requests one object. ``dropped`` are names of query parameters, or globs."""

    has_host: bool = True
    has_query: bool = True
    dropped: Sequence[str] = ()

    @property
    def dropped_parameter(self) -> str:
        """A regular expression for one of those with its value. Case is ignored."""
        names = (
            "".join(c if c.isascii() and c.isalnum() else byte_escapes(c) for c in stem)
            + "[^=&]*" * (stem != name)
            for name in self.dropped
            for stem in [name.removesuffix("*")]
        )
        return f"(?i:{'|'.join(names)})(?:=[^&]*)?"


@dataclass(frozen=True, kw_only=True)
class Site:
    """Amounts are in bytes. ``rules`` are regular expressions for URLs, of which the first holds.

    If there are ``urls``, nothing else is stored. ``mean_size`` is that of the objects, if known.
    """

    node: str
    address: Address
    upstream: Address
    asks_a_cache: bool
    storage: int
    caches: Simulate
    max_size: int | None
    rules: Sequence[tuple[str, Treatment]]
    default: Treatment
    key: Key
    urls: Sequence[str] | None
    mean_size: int | None

    @property
    def largest_body(self) -> int:
        """A larger one would empty the cache, and still not fit."""
        block = self.caches.server.block if self.caches.server else 1
        fitting = self.storage // block * block - self.caches.overhead_bytes
        return int(max(0, min(fitting, math.inf if self.max_size is None else self.max_size)))

    @property
    def copies_down(self) -> bool:
        return self.caches.copy == "down" and self.asks_a_cache

    @property
    def json_name(self) -> str:
        """The node's name for a string in JSON. No character of it means anything to a server."""
        units = self.node.encode("utf-16-be", "surrogatepass")
        codes = (int.from_bytes(units[n : n + 2]) for n in range(0, len(units), 2))
        return "".join(
            chr(c) if re.match("[A-Za-z0-9_.-]", chr(c)) else f"\\u{c:04x}" for c in codes
        )


def filled(template: str, **values: object) -> str:
    """A file of ``templates`` with a value for each ``{{name}}``.

    A line that has ``{{name?}}`` is kept only if that value is true. A value of several lines is
    indented as its first is. Values are never searched for further names.
    """
    text, lines = (files(__package__) / "templates" / template).read_text("utf-8"), list[str]()
    for line in text.splitlines():
        if all(values[name] for name in re.findall(r"{{(\w+)\?}}", line)):
            parts = re.split(r"{{(\w+)}}", re.sub(r"{{\w+\?}}", "", line))
            indent = "\n" + " " * (len(parts[0]) - len(parts[0].lstrip()))
            parts[1::2] = (str(values[name]).replace("\n", indent) for name in parts[1::2])
            lines += (each.rstrip() for each in "".join(parts).split("\n"))
    return "\n".join(lines) + "\n"
