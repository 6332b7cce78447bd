"""The compiled side of a policy in plain Python: each step is a call of ``OwnCaches.step``."""

from scap_cli.base.compiled import short_subroutine, unsigned
from scap_cli.base.python_call import call_python
from scap_cli.caching.entries import enqueue, evict, find, free_space, hold
from scap_cli.caching.own_policy import EVICT, EXPIRE, HIT, INSERT, NOT_HELD
from scap_cli.caching.policies.policy import Policy
from scap_cli.caching.state import State


@short_subroutine
def _hit(state: State, cache: int, entry: int) -> None:
    call_python(state.shared[0].callback, HIT, cache, state.entries[entry].item, 0)


@short_subroutine
def _evict_one(state: State, cache: int) -> None:
    victim = unsigned(call_python(state.shared[0].callback, EVICT, cache, 0, 0))
    entry = find(state, cache, victim)
    if not entry:
        call_python(state.shared[0].callback, NOT_HELD, cache, victim, 0)
        return
    evict(state, cache, entry)


@short_subroutine
def _admit(state: State, cache: int, item: int, size: float, remembered: int) -> None:
    while free_space(state, cache) < size:
        _evict_one(state, cache)
    enqueue(state, cache, hold(state, cache, item, size), 0)
    call_python(state.shared[0].callback, INSERT, cache, item, int(size))


@short_subroutine
def _remove(state: State, cache: int, entry: int) -> None:
    call_python(state.shared[0].callback, EXPIRE, cache, state.entries[entry].item, 0)
    evict(state, cache, entry)


CALLBACKS = Policy(_hit, _admit, _remove)
