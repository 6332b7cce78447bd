"""The cache servers that scap models. Both evict by LRU and ask the next cache on their way."""

from collections.abc import Mapping
from typing import NamedTuple

from scap_cli.errors import quote


class Server(NamedTuple):
    """An object takes ``overhead`` bytes more than its body, rounded up to a whole ``block``.

    The overheads are assumed. They are those of nginx 1.22 and Varnish 7.1 for a short URL and two
    short headers. ``most_uses`` is the highest ``min_uses`` that the server can count to.
    It needs ``least_storage`` bytes to start, or to hold anything.
    """

    title: str
    overhead: int
    block: int
    most_uses: int
    slices: bool
    least_storage: int


SERVERS = {
    "nginx": Server(
        "nginx", overhead=430, block=4096, most_uses=1000, slices=True, least_storage=8192
    ),
    "varnish": Server(
        "Varnish", overhead=224, block=1, most_uses=1, slices=False, least_storage=2**20
    ),
}
# What an operator can set in either.
COPY_RULES, ROUTES = ("everywhere", "down"), ("path", "edge")


def why_not(server: Server, rules: Mapping[str, object]) -> tuple[str, str] | None:
    """The first key of ``simulate`` that the server cannot follow, and the reason."""
    choices = {"policy": ("lru",), "copy": COPY_RULES, "route": ROUTES}
    for key, possible in choices.items():
        if (value := rules.get(key, possible[0])) not in possible:
            return key, f"{server.title} has no {key} {quote(value)}, only {' or '.join(possible)}"
    if int(str(rules.get("min_uses", 1))) > server.most_uses:
        limit = f"at most {server.most_uses:,} uses" if server.most_uses > 1 else "no uses"
        return "min_uses", f"{server.title} counts {limit} before it stores an object"
    if rules.get("slice") and not server.slices:
        return "slice", f"{server.title} stores whole objects only"
    return None
