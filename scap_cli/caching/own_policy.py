"""An eviction policy that the user wrote as a class in plain Python.

The compiled replay still routes each request and knows what each cache holds. It calls back
whenever the policy must be told or asked, which takes half a microsecond.
"""

import inspect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from scap_cli.caching.policies import POLICIES
from scap_cli.errors import InputError, quote
from scap_cli.io.code.failures import blaming_own_code
from scap_cli.io.code.reference import OwnCode, name_in, read_code

HIT, INSERT, EVICT, EXPIRE, NOT_HELD = range(5)
_MOST_OBJECTS = 2**32
# The methods that a class needs, with their arguments.
_METHODS = {"hit": ["object"], "insert": ["object", "size"], "evict": []}


class OwnPolicy(str):
    """The policy as it is written, such as ``mine.py:MRU``. It carries its code to the workers."""

    code: OwnCode

    @classmethod
    def read(cls, written: object) -> Self:
        if isinstance(written, cls):
            return written
        policy = cls(written if isinstance(written, str) else name_in(written))
        policy.code = read_code(written)
        kind = policy.code.load()
        _require_call(kind, ["capacity"], policy.code.name, **_rng_for(kind, 0, 0))
        for name, arguments in _METHODS.items() if isinstance(kind, type) else ():
            method = inspect.getattr_static(kind, name, None)
            if method is None or inspect.isfunction(method):
                _require_call(method, ["self", *arguments], f"{policy.code.name}.{name}")
        return policy


def policy_label(policy: str) -> str:
    """For sentences, as in "LRU caches"."""
    return policy.upper() if policy in POLICIES else name_in(policy) if ":" in policy else policy


def _require_call(function: Any, arguments: list[str], name: str, **keywords: object) -> None:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except ValueError:  # a compiled one may not tell
        return
    except TypeError:
        raise InputError(
            f"a policy needs {name}({', '.join(arguments)}). Define it with those parameters."
        ) from None


def _rng_for(kind: Any, seed: int, cache: int) -> dict[str, np.random.Generator]:
    try:
        is_wanted = "rng" in inspect.signature(kind).parameters
    except ValueError:
        is_wanted = False
    return {"rng": np.random.default_rng([seed, cache])} if is_wanted else {}


class OwnCaches:
    """An object of the class for each cache. ``capacity`` is by cache, without use for 0.

    A class need not have ``remove(object)``, which says that a copy has expired. It then goes on
    listing the object: storing that again counts as a hit, and evicting it frees nothing.
    """

    def __init__(self, policy: OwnPolicy, capacity: Sequence[float], seed: int) -> None:
        self._policy, kind = policy, policy.code.load()
        with self.running():
            own = [
                kind(int(size), **_rng_for(kind, seed, cache))
                for cache, size in enumerate(capacity[1:], start=1)
            ]
        self._caches: list[Any] = [None, *own]
        self._expired = [set[int]() for _ in capacity]

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._policy.code.running(), blaming_own_code():
            yield

    def step(self, event: int, cache: int, item: int, size: int) -> int:
        """What the replay calls. For ``EVICT`` it returns an object, and else 0."""
        policy = self._caches[cache]
        if event == EVICT:
            victim = policy.evict()
            is_plain = type(victim) is int and 0 <= victim < _MOST_OBJECTS
            return victim if is_plain else self._as_object(victim)
        expired = self._expired[cache]
        if event == INSERT and item not in expired:
            policy.insert(item, size)
        elif event in (HIT, INSERT):
            expired.discard(item)
            policy.hit(item)
        elif event == EXPIRE:
            getattr(policy, "remove", expired.add)(item)
        elif item in expired:
            expired.remove(item)
        else:
            raise self._not_held(item)
        return 0

    def _as_object(self, victim: object) -> int:
        if not (isinstance(victim, np.integer) and 0 <= int(victim) < _MOST_OBJECTS):
            raise self._not_held(victim)
        return int(victim)

    def _not_held(self, victim: object) -> InputError:
        return InputError(
            f"evict() returned {quote(victim)}, which the cache does not hold. Return an object "
            "that insert() was given, and forget it.",
            self._policy,
        )
