"""The config key ``simulate``."""

import warnings
from typing import Annotated, Literal

from pydantic import WithJsonSchema

from scap_cli.base.settings import Amount, Count, Duration, Settings, Several, Share, one_of
from scap_cli.caching.policies import POLICIES

CopyRule = Literal["everywhere", "down", "random", "probcache", "central"]
Route = Literal["path", "edge", "nearest", "hash"]
DRAWN_REQUESTS = 1_000_000


PolicyName = Annotated[str, one_of(POLICIES), WithJsonSchema({"enum": [*POLICIES]})]

with warnings.catch_warnings():
    # The key ``copy`` hides a method that pydantic has deprecated.
    warnings.filterwarnings("ignore", "Field name .copy.")

    class Simulate(Settings):
        """A log is replayed unless ``replay`` is false; other demand is drawn at random.

        ``requests`` are counted after ``warmup``: by default a million, or the rest of the log.
        """

        policy: PolicyName = "lru"
        copy: CopyRule = "everywhere"  # type: ignore[assignment]
        copy_probability: Share = 0.2
        route: Route = "path"
        min_uses: Several = 1
        max_size: Amount | None = None
        ttl: Duration | None = None
        requests: Several | None = None
        warmup: Count = 0
        replay: bool = True
