"""What may be out of service."""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags
from scap_cli.model.network import Network


class Failure(NamedTuple):
    """Caches and links that fail together. Nodes go by name, so it fits any numbering of them."""

    name: str
    caches: tuple[str, ...] = ()
    links: tuple[tuple[str, str], ...] = ()

    def failed_caches(self, network: Network) -> Flags:
        """By node."""
        failed = np.zeros(len(network.names), bool)
        failed[[network.index[name] for name in self.caches]] = True
        return failed

    def failed_links(self, network: Network) -> Flags:
        """By link."""
        ends = np.array([[network.index[end] for end in link] for link in self.links], np.int64)
        failed = np.zeros(len(network.length), bool)
        failed[network.link_between(*ends.reshape(-1, 2).T)] = True
        return failed


def link_name(one: str, other: str) -> str:
    return f"{one} - {other}"
