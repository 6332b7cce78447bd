"""The forms of the config key ``demand``, and the keys that go with it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scap_cli.base.amounts import resolve_amount
from scap_cli.base.settings import (
    NonNegative,
    Settings,
    Several,
    Share,
    SubkeyError,
    TableFile,
    TablePath,
)
from scap_cli.io.logs.spec import Log
from scap_cli.io.workload.objects import ObjectsSpec


class Zipf(Settings):
    """Generated demand. ``rate_skew`` spreads the clients' rates by a Zipf law of its own."""

    kind: Literal["zipf"]
    objects: Several | None = None
    objects_per_node: Several | None = None
    skew: NonNegative
    overlap: Share | None = None
    rate_skew: NonNegative | None = None
    at: Literal["leaves", "all"] | None = None

    @model_validator(mode="after")
    def _counted_once(self) -> Self:
        if (self.objects is None) == (self.objects_per_node is None):
            raise SubkeyError("objects", "give either this key or 'objects_per_node'.")
        return self

    def count(self, nodes: int) -> int:
        return self.objects or (self.objects_per_node or 0) * nodes


class DemandFile(TableFile):
    """Rates from a table of node, object and rate."""

    kind: Literal["file"]


class WorkloadKeys(Settings):
    """What the problems with many objects have in common."""

    demand: Annotated[Zipf | DemandFile | Log, Field(discriminator="kind")]
    objects: ObjectsSpec | None = None
    nodes: TablePath | None = None
    rules: TablePath | None = None
    cost_per: Literal["request", "byte"] = "request"

    @model_validator(mode="after")
    def _bytes_need_sizes(self) -> Self:
        if self.cost_per == "byte" and self.objects is None and not isinstance(self.demand, Log):
            raise SubkeyError("cost_per", "the objects have no sizes. Give them under 'objects'.")
        return self

    @model_validator(mode="after")
    def _rules_need_paths(self) -> Self:
        own = getattr(getattr(self, "simulate", None), "rules", None)
        if self.rules and own and own != self.rules:
            raise SubkeyError("rules", "'simulate.rules' names another file. Keep one of the two.")
        if self.rules_file and isinstance(self.demand, Zipf):
            message = "rules fit the paths of URLs, and generated objects have none. Give a log."
            raise SubkeyError("rules" if self.rules else "simulate.rules", message)
        return self

    @property
    def rules_file(self) -> TableFile | None:
        """A config may name it beside the other rules of caches too."""
        return self.rules or getattr(getattr(self, "simulate", None), "rules", None)


def workload_size(keys: WorkloadKeys, nodes: int, clients: int) -> tuple[float, float, float]:
    """Objects, (node, object) pairs and bytes of generated demand. Files have their own limits."""
    spec = keys.demand
    if not isinstance(spec, Zipf):
        return 0, 0, 0
    count = spec.count(nodes)
    pairs = count * clients
    if spec.overlap is None:
        return count, pairs, 8 * count
    objects = count * spec.overlap + pairs * (1 - spec.overlap)
    return objects, pairs, pairs * (8 if spec.overlap == 1 else 24)


def check_amount(keys: WorkloadKeys, written: float | str, key: str) -> None:
    """Refuse bytes or a fraction where the config alone shows that objects have no sizes."""
    resolve_amount(written, 0, keys.objects is not None or isinstance(keys.demand, Log), key)
