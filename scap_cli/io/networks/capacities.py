"""The capacities of links, in bits a second in each direction."""

import re
from collections.abc import Iterable

import numpy as np

from scap_cli.base.amounts import split_rate
from scap_cli.base.arrays import Floats, Ints
from scap_cli.io.table import Table

# A column may name the unit of its plain numbers. The Topology Zoo's has bits a second.
_COLUMN = re.compile(r"capacity(?:_?[(\[]?([kmgt]?(?:bps|bits?/s|b/s))[)\]]?)?|linkspeedraw")


def capacity_column(columns: Iterable[str]) -> str | None:
    """Of several, ``capacity`` goes before the Topology Zoo's."""
    return min(filter(_COLUMN.fullmatch, columns), default=None)


def listed_capacities(links: Table) -> Floats | None:
    """By row, and infinite where it has none. None if no row has one."""
    found = np.full(len(links.lines), np.inf)
    for match in filter(None, map(_COLUMN.fullmatch, sorted(links.cells))):
        _, unit = split_rate(f"1{match[1] or ''}")
        found = np.where(found < np.inf, found, links.rates(match[0], unit))
    return found if found.min(initial=np.inf) < np.inf else None


def bundled(capacity: Floats, source: Ints, target: Ints, link: Ints) -> Floats:
    """By ``link``, of its rows. Parallel links add up.

    Rows that go as often one way as the other list each link twice, and the lesser way counts.
    """
    ways = source < target, source > target
    forwards, backwards = (np.bincount(link, np.where(way, capacity, 0)) for way in ways)
    is_listed_twice = np.equal(*(np.bincount(link, way) for way in ways))
    return np.where(is_listed_twice, np.minimum(forwards, backwards), forwards + backwards)
