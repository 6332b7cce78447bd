"""The node at which each request arises."""

import threading
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from scap_cli.base.arrays import Ints
from scap_cli.base.names import NameLookup, positions
from scap_cli.errors import InputError, quote, suggest, warn
from scap_cli.io.logs.clients import Clients
from scap_cli.io.logs.formats.format import Format
from scap_cli.io.logs.keys import composed
from scap_cli.io.logs.rows import Reason, Rows
from scap_cli.io.memory import shown
from scap_cli.io.table import Table
from scap_cli.io.text import at_line

# The nodes of a log that names none and of a line that names none, where there is no network.
EVERYWHERE, UNKNOWN = "all", "unknown"
# Proxies write "unknown" and the like where they were not told the client.
_STARTS_WITH_ADDRESS = r"^\s*(?:[0-9]+\.[0-9]+\.|\[?[0-9a-fA-F]*:[0-9a-fA-F]*:)"


class Sites:
    """Numbers nodes as the network does or, without a network, as their names turn up.

    ``only`` is the node of all requests, if the network has just one place for clients.
    """

    def __init__(
        self,
        network: Sequence[str] | None,
        only: int | None,
        prefixes: Table | None,
        node_map: Table | None,
    ) -> None:
        self._open, self._only, self._lock = network is None, only, threading.Lock()
        tables = [table for table in (prefixes, node_map) if table]
        if network is None:
            network = list(dict.fromkeys(name for table in tables for name in table.names("node")))
        self.numbers = positions(network)
        self._lookup = NameLookup(dict(self.numbers))
        self._clients = Clients(prefixes, self.numbers) if prefixes else None
        self._map = _NodeMap(node_map, self.numbers) if node_map else None

    def number(self, name: str) -> int | None:
        if (number := self._lookup.find(name)) is not None or not self._open:
            return number
        with self._lock:
            return self.numbers.setdefault(name, len(self.numbers))

    def named(self, name: str) -> int:
        """The node that the config gives for a whole file."""
        if (number := self.number(name)) is None:
            message = f"{quote(name)} is not in the network. {suggest(name, self.numbers)}"
            raise InputError(message, key="demand.node")
        return number

    def roles_used(self, roles: Mapping[str, str], path: str) -> list[str]:
        """Which of a file's fields give the node. A table of clients wins over a field of nodes."""
        if self._clients and ("client" in roles or "node" not in roles):
            if "client" not in roles:
                message = "no field is known to hold the client. Name it (--column client=NAME)."
                warn(message, shown(path))
            return [role for role in ("client", "forwarded") if role in roles]
        if self._clients:
            message = "no field is known to hold the client, so the log's own nodes are used."
            warn(f"{message} Name it (--column client=NAME).", shown(path))
        if self._map and "node" not in roles:
            message = "no field is known to hold the site that --node-map maps."
            raise InputError(f"{message} Name it (--column node=NAME).", shown(path))
        if "node" not in roles and self._only is None and not self._open:
            raise InputError(
                "the requests belong to no node. Map their clients with 'clients' (--clients), or "
                "give the file's 'node' (--node).",
                shown(path),
            )
        return ["node"] if "node" in roles else []

    def add_nodes(self, rows: Rows, form: Format, field: str, path: str) -> None:
        """Add the column ``at``, and skip the rows without a node. ``field`` is that of nodes."""
        if "node" in rows:
            rows["at"] = self._by_site(rows, form.site, field, path)
            if form.sites_only_on_hits and (is_unplaced := rows["at"] < 0).any():
                rows["at"] = rows["at"].set(is_unplaced, self._node_of_misses(field, path))
            rows.drop(rows["at"] < 0, Reason.NO_SITE, "node")
        elif self._clients:
            if "client" not in rows:
                rows["client"] = pl.Series(dtype=pl.String).extend_constant(None, rows.frame.height)
            if "forwarded" in rows:
                is_address = rows["forwarded"].str.contains(_STARTS_WITH_ADDRESS).fill_null(False)
                rows["client"] = rows["forwarded"].zip_with(is_address, rows["client"])
            rows["at"] = pl.Series(self._clients.nodes(rows["client"]))
            rows.drop(rows["at"] < 0, Reason.UNMAPPED, "client")
        else:
            node = self.number(EVERYWHERE) if self._only is None else self._only
            rows["at"] = pl.Series(np.full(rows.frame.height, node))

    def _node_of_misses(self, field: str, path: str) -> int:
        """To leave them out would keep only the hits."""
        message = f"a miss has no {quote(field)}, so its site is not known"
        remedy = "Map the clients to nodes with --clients"
        if not self._open:
            raise InputError(f"{message}. {remedy}, or give * a row in --node-map.", shown(path))
        warn(f"{message}, and it counts at the node {UNKNOWN!r}. {remedy}.", shown(path))
        with self._lock:
            return self.numbers.setdefault(UNKNOWN, len(self.numbers))

    def _by_site(self, rows: Rows, site: str, field: str, path: str) -> pl.Series:
        logged = rows["node"].fill_null("")
        distinct = logged.unique(maintain_order=True)
        names = composed(distinct)
        codes = names.str.extract(site).str.to_uppercase().fill_null(names) if site else names
        numbers = [self._site(name, code) for name, code in zip(names, codes, strict=True)]
        # A network with one place for clients says nothing about a vendor's sites.
        if self._only is not None and field.casefold() not in ("node", "site", "pop"):
            numbers = [self._only if each is None or each < 0 else each for each in numbers]
        if None in numbers:
            unknown = numbers.index(None)
            line, _ = rows.example(logged == distinct[unknown], "node")
            raise InputError(
                f"node {quote(codes[unknown])} is not in the network. "
                f"{suggest(codes[unknown], self.numbers)} 'node_map' (--node-map) maps a log's "
                "sites to nodes.",
                at_line(path, line),
            )
        return pl.Series(np.array(numbers, np.int64)[logged.cast(pl.Enum(distinct)).to_physical()])

    def _site(self, name: str, code: str) -> int | None:
        """-1 for a line without a site, and None for a site that is not in the network."""
        if self._map and (number := self._map.find(name, code)) is not None:
            return number
        if not name:
            return -1
        number = self._lookup.find(name)
        return self.number(code) if number is None else number


class _NodeMap:
    """A whole name wins over one that ends in ``*``, and a longer of those over a shorter."""

    def __init__(self, table: Table, nodes: Mapping[str, int]) -> None:
        self._rules: dict[str, int] = {}
        targets: Ints = table.indices("node", nodes)
        for row, (name, node) in enumerate(zip(table.names("name"), targets.tolist(), strict=True)):
            if self._rules.setdefault(name.casefold(), node) != node:
                raise table.error(row, f"{quote(name)} has another node above. Keep one.")

    def find(self, *names: str) -> int | None:
        folded = [name.casefold()[:200] for name in names]
        lengths = range(max(map(len, folded)), -1, -1)
        starts = [
            f"{name[:length]}*" for length in lengths for name in folded if length <= len(name)
        ]
        return next((self._rules[rule] for rule in [*folded, *starts] if rule in self._rules), None)
