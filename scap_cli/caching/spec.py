"""The config key ``simulate``."""

import warnings
from typing import Annotated, Literal

from pydantic import PlainValidator, WithJsonSchema

from scap_cli.base.settings import Amount, Count, Duration, Settings, Several, Share
from scap_cli.caching.own_policy import OwnPolicy
from scap_cli.caching.policies import POLICIES
from scap_cli.errors import InputError, quote, suggest
from scap_cli.io.code.reference import is_reference

CopyRule = Literal["everywhere", "down", "random", "probcache", "central"]
Route = Literal["path", "edge", "nearest", "hash"]
DRAWN_REQUESTS = 1_000_000


def _policy(written: object) -> str:
    if isinstance(written, OwnPolicy) or is_reference(written):
        try:
            return OwnPolicy.read(written)
        except InputError as error:
            raise ValueError(str(error)) from None
    if not isinstance(written, str) or written not in POLICIES:
        remedy = suggest(written, [*POLICIES, "FILE.py:CLASS"])
        raise ValueError(f"{quote(written)} is not a choice here. {remedy}")
    return str(written)


_POLICY_SCHEMA = {"anyOf": [{"enum": [*POLICIES]}, {"type": "string", "pattern": ".:."}]}
PolicyName = Annotated[str, PlainValidator(_policy), WithJsonSchema(_POLICY_SCHEMA)]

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


def default_rules(nearest: bool) -> Simulate:
    """For a plan that states none. Its caches follow its routing."""
    return Simulate(route="nearest" if nearest else "path")
