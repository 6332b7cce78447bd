"""The config key ``topology.origin``: one node, or several as ``HOST=NODE``."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import PlainValidator

from scap_cli.base.names import NameLookup, positions
from scap_cli.base.settings import listed
from scap_cli.errors import InputError, quote, suggest, warn

KEY = "topology.origin"


def _origins(value: object) -> str | tuple[str, ...]:
    """One entry stays a name. A mapping is from host to node, where ``*`` stands for the rest."""
    if isinstance(value, Mapping):
        value = [node if host == "*" else f"{host}={node}" for host, node in value.items()]
    entries = listed(value)
    if not entries or any(
        type(each) is bool or not isinstance(each, str | int | float) for each in entries
    ):
        raise ValueError(f"{quote(value)} does not fit here. Write a node, or a list of HOST=NODE.")
    names = tuple(str(getattr(each, "text", each)) for each in entries)
    return names[0] if len(names) == 1 else names


OriginKey = Annotated[
    str | tuple[str, ...],
    PlainValidator(_origins, json_schema_input_type=str | float | list[str] | dict[str, str]),
]


class Origins(NamedTuple):
    """The node of each host, which may have ``*`` in it, and that of all other objects."""

    by_host: dict[str, int]
    rest: int | None

    @property
    def main(self) -> int | None:
        return next(iter(self.by_host.values()), None) if self.rest is None else self.rest


def read_origins(written: str | tuple[str, ...] | None, names: Sequence[str]) -> Origins:
    """An entry that is a node's name is that node, even if it has an equals sign."""
    lookup, by_host, rest = NameLookup(positions(names)), dict[str, int](), None

    def node(name: str) -> int:
        if (number := lookup.find(name)) is None:
            raise InputError(
                f"{quote(name)} is not in the network. {suggest(name, names)}", key=KEY
            )
        return number

    entries = (written,) if isinstance(written, str) else written or ()
    plain = [text for text in entries if "=" not in text or lookup.find(text) is not None]
    if len(plain) > 1:
        message = f"this is given {len(plain)} times without a host, and only the last counts."
        warn(f"{message} For several origins, write HOST=NODE.", "--origin")
    if plain:
        rest = node(plain[-1])
    for text in (text for text in entries if text not in plain):
        host, _, name = (part.strip() for part in text.partition("="))
        if not (host and name):
            node(text)
        own = node(name)
        if by_host.setdefault(plain_host(host), own) != own:
            raise InputError(f"the host {quote(host)} has two origins. Keep one.", key=KEY)
    return Origins(by_host, rest)


def plain_host(written: str) -> str:
    """In lower case, and without a scheme, a port, a path or a final dot."""
    host = written.lower().rpartition("://")[2].partition("/")[0].rpartition("@")[2]
    return re.sub(r"^([^:]*?|\[.*\])\.?(?::[0-9]*)?$", r"\1", host)
