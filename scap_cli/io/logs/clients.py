"""The node of each client, by the longest matching prefix or host suffix. No name is looked up."""

import ipaddress
import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import polars as pl

from scap_cli.base.arrays import Ints
from scap_cli.errors import quote
from scap_cli.io.table import Table

# Characters of the longest IPv4 address, and a space after it.
_WIDTH = 16
_LEADING_IPV4 = r"^(?:::ffff:)?([0-9.]+)(?::[0-9]+)?(?:,|$)"
_WITH_PORT = re.compile(r"\[(.*)\](?::\d+)?|([^:]*):\d+")


class Clients:
    def __init__(self, table: Table, nodes: Mapping[str, int]) -> None:
        # By (IP version, prefix length, network), or by host suffix; "" stands for anyone.
        self._rules: dict[tuple[int, int, int] | str, int] = {}
        targets = table.indices("node", nodes).tolist()
        for row, (prefix, node) in enumerate(zip(table.names("prefix"), targets, strict=True)):
            if self._rules.setdefault(_rule(table, row, prefix), node) != node:
                raise table.error(row, f"{quote(prefix)} has another node above. Keep one.")
        blocks = [rule for rule in self._rules if isinstance(rule, tuple)]
        self._lengths = sorted({rule[:2] for rule in blocks}, reverse=True)
        # IPv4 as consecutive ranges of one node each, which a sorted search finds.
        edges = [
            (start, start + (1 << 32 - length)) for version, length, start in blocks if version == 4
        ]
        self._starts = np.unique(np.array([(0, 0), *edges]))
        self._owners = np.array([self._by_address(4, start) for start in self._starts.tolist()])
        self._by_text = lru_cache(maxsize=100_000)(self._look_up)

    def nodes(self, clients: pl.Series) -> Ints:
        """-1 for a client that no rule matches. Of a list of addresses the first counts."""
        addresses = _ipv4(clients)
        if len(others := np.flatnonzero(addresses < 0)):
            addresses[others] = _ipv4(clients.gather(others).str.extract(_LEADING_IPV4))
        found = self._owners[np.searchsorted(self._starts, addresses, side="right") - 1]
        if len(others := np.flatnonzero(addresses < 0)):
            texts = clients.gather(others).fill_null("")
            nodes = {text: self._by_text(text) for text in texts.unique()}
            found[others] = texts.replace_strict(nodes, return_dtype=pl.Int64).to_numpy()
        return np.asarray(found)

    def _by_address(self, version: int, address: int) -> int:
        for kind, length in self._lengths:
            spare = (32 if kind == 4 else 128) - length
            if (
                kind == version
                and (rule := (kind, length, address >> spare << spare)) in self._rules
            ):
                return self._rules[rule]
        return self._rules.get("", -1)

    def _look_up(self, client: str) -> int:
        text = client.partition(",")[0].strip().casefold()
        if match := _WITH_PORT.fullmatch(text):
            text = match[1] or match[2] or ""
        try:
            address = ipaddress.ip_address(text)
        except ValueError:
            labels = text.rstrip(".").split(".")[-128:]
            suffixes = (".".join(labels[start:]) for start in range(len(labels) + 1))
            return next((self._rules[name] for name in suffixes if name in self._rules), -1)
        address = getattr(address, "ipv4_mapped", None) or address
        return self._by_address(address.version, int(address))


def _rule(table: Table, row: int, prefix: str) -> tuple[int, int, int] | str:
    if not re.search(r"[/:]|^[0-9][0-9.*,-]*$", prefix):
        return prefix.casefold().removeprefix("*").strip(".")
    try:
        block = ipaddress.ip_network(prefix, strict=False)
    except ValueError:
        raise table.error(
            row, f"{quote(prefix)} is no address block. Write 192.0.2.0/24, example.org or *."
        ) from None
    return block.version, block.prefixlen, int(block.network_address)


def _ipv4(clients: pl.Series) -> Ints:
    """Each address as a number, or -1 for other text.

    All addresses are read together, a character at a time. That is twice as fast as splitting them.
    """
    padded = clients.fill_null("").str.pad_end(_WIDTH).cast(pl.Binary)
    if not (fits := padded.bin.size() == _WIDTH).all():
        padded = padded.zip_with(fits, pl.Series([b" " * _WIDTH]))
    characters = padded.bin.reinterpret(dtype=pl.Array(pl.UInt8, _WIDTH)).to_numpy().T.copy()
    valid = np.ones(len(clients), bool)
    address, octet = np.zeros(len(clients), np.uint32), np.zeros(len(clients), np.uint16)
    octets, after_digit = np.zeros(len(clients), np.uint8), np.zeros(len(clients), bool)
    for character in characters:
        digit = character - np.uint8(ord("0"))
        is_digit, is_dot = digit < 10, character == ord(".")
        ends = after_digit & ~is_digit
        valid &= is_digit | (is_dot & ends) | (character == ord(" "))
        address += ends * (address * np.uint32(255) + octet)
        octet = (octet * np.uint16(10) + digit) * is_digit
        valid &= octet < 256
        octets += ends
        after_digit = is_digit
    return np.where(valid & (octets == 4) & ~after_digit, address.astype(np.int64), -1)
