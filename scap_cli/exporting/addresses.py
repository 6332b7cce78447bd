"""Where each node's server listens."""

import ipaddress
import re
from collections.abc import Sequence
from typing import NamedTuple

from scap_cli.base.names import positions
from scap_cli.base.settings import TableFile
from scap_cli.errors import InputError, quote, some
from scap_cli.io.memory import shown
from scap_cli.io.table import read_table

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_][A-Za-z0-9_.-]{0,252})):([0-9]{1,5})")
_HIGHEST_PORT = 65535


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def read_addresses(
    file: TableFile, names: Sequence[str], needed: Sequence[int]
) -> dict[int, Address]:
    """By node, for those that are ``needed``. Other rows may be blank, or share an address."""
    table, found = read_table(file, ["node", "address"]), dict[int, Address]()
    nodes, first_row = table.indices("node", positions(names)).tolist(), dict[object, int]()
    for row, (node, text) in enumerate(zip(nodes, table.cells["address"], strict=True)):
        if first_row.setdefault(node, row) != row:
            raise table.error(row, f"node {quote(names[node])} has a row above too. Keep one.")
        if not text and node not in needed:
            continue
        if (address := _parsed(text)) is None:
            cause = f"{quote(text)} is not host:port" if text else "is empty"
            raise table.error(row, f"address {cause}. Write 192.0.2.1:8080 or [2001:db8::1]:80.")
        if node in needed:
            if (other := first_row.setdefault(address, row)) != row:
                message = f"{quote(names[nodes[other]])} has this address too. Give each its own."
                raise table.error(row, message)
            found[node] = address
    if missing := [names[node] for node in needed if node not in found]:
        message = f"there is no address for {some(missing)}."
        raise InputError(f"{message} Add the origin and each node with storage.", shown(file.path))
    return found


def _parsed(text: str) -> Address | None:
    match = _ADDRESS.fullmatch(text)
    if not match or not 0 < int(match[3]) <= _HIGHEST_PORT:
        return None
    host = (match[1] or match[2]).lower()
    try:
        if match[1]:
            host = str(ipaddress.IPv6Address(host))
        elif re.fullmatch("[0-9.]+", host):
            ipaddress.IPv4Address(host)
    except ValueError:
        return None
    # nginx would take what follows "unix:" for a file.
    return None if host == "unix" else Address(host, int(match[3]))
