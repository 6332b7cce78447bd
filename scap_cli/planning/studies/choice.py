"""Which strategy to follow, and which of its storage is worth having."""

import numpy as np

from scap_cli.base import limits
from scap_cli.caching.servers import COPY_RULES
from scap_cli.planning.brief import Target
from scap_cli.planning.result import Candidate
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.assessor import Assessor, given
from scap_cli.planning.studies.settings import with_settings
from scap_cli.problems.split import split_in_proportion

# A log must span this many periods for refills to be tried unasked.
LEAST_PERIODS = 3
# Relative to the cost. Designs this close, or within the noise up to the second share, are as good.
_SAME_COST, MOST_NOISE = 0.005, 0.015
# A log with fewer requests may well show no gain by chance.
_LEAST_TO_DECLINE = 100
# A node's storage may be a crumb if it is below one of these shares of the mean of the nodes.
_CRUMB_SHARES = (0.1, 0.01)
# Relative to the cost. Leaving crumbs out may cost this much at most, and only within the noise.
_MOST_LOST_WITH_CRUMBS = 0.002


def strategies_to_try(assessor: Assessor) -> list[StrategyName]:
    """Those that the mode allows, the simplest first."""
    known, brief, keys = assessor.known, assessor.brief, assessor.brief.keys
    policies, copies = keys.policies or (brief.caches.policy,), keys.copy_rules or COPY_RULES
    caches = [StrategyName("cache", policy, copy) for policy in policies for copy in copies]
    if server := brief.caches.server:
        return with_settings(assessor, caches, server)
    if keys.mode != "auto":
        return caches if keys.mode == "cache" else [StrategyName(str(keys.mode))]
    periods = (known.time_of(len(known) - 1) - known.time_of(0)) / brief.period
    can_refill = LEAST_PERIODS <= periods <= limits.REFILLS.value
    return [StrategyName("fixed"), *caches, *[StrategyName("refill")] * can_refill]


def rival_policy(assessor: Assessor, tried: list[StrategyName], sized: bool) -> list[StrategyName]:
    """A policy that ``auto`` only reports, if it has tried no other than LRU."""
    caches = [name for name in tried if name.policy]
    is_open = assessor.brief.keys.mode == "auto" and not assessor.brief.caches.software
    if not is_open or {name.policy for name in caches} != {"lru"}:
        return []
    return [
        caches[0]._replace(policy="gdsf" if sized and not assessor.brief.per_byte else "s3fifo")
    ]


def shortfall(candidate: Candidate, targets: list[Target]) -> int:
    """0 if it meets the targets with a margin, 1 if only as expected, and else 2."""
    figures = candidate.expected.cautious, candidate.expected.mean
    return sum(not all(target.met_by(each) for target in targets) for each in figures)


def simplest_of_the_best(
    assessor: Assessor, candidates: list[Candidate], targets: list[Target]
) -> Candidate:
    """The best of the first mode that is within noise of the best, among those nearest a target.

    A largest object that the user has not asked for is left out if it makes the origin send more
    than is requested, since each range of a larger one then fetches all of it.
    """
    candidates = [c for c in candidates if not c.name.max_size or c.expected.mean.origin_bytes <= 1]
    least = min(shortfall(each, targets) for each in candidates)
    candidates = [each for each in candidates if shortfall(each, targets) == least]
    leader = min(candidates, key=assessor.cost)
    cost = assessor.cost(leader)

    def is_as_good(other: Candidate) -> bool:
        slack = np.clip(assessor.noise(other, leader), _SAME_COST * cost, MOST_NOISE * cost)
        return bool(assessor.cost(other) <= cost + slack)

    first = next(filter(is_as_good, candidates))
    if assessor.brief.caches.software:  # among its many settings, one would lead by chance
        return first
    return min(
        (each for each in candidates if each.name.mode == first.name.mode), key=assessor.cost
    )


def gains_nothing(
    assessor: Assessor, candidate: Candidate, no_storage: Candidate, targets: list[Target]
) -> bool:
    """Whether no storage at all would do as well, but for noise.

    Sizes for traffic that has only just moved are credited with nothing in the trials, and may
    still gain much. So the plan's own sizes must gain nothing on the log's last requests either.
    """
    if len(assessor.known) < _LEAST_TO_DECLINE or not _is_no_better(
        assessor, candidate, no_storage, targets, MOST_NOISE
    ):
        return False
    own = [given(assessor.capacity(candidate))]
    (seen,) = assessor.assess_like(candidate, own, [assessor.budget(candidate)])
    return _is_no_better(assessor, seen, no_storage, targets, MOST_NOISE)


def _is_no_better(
    assessor: Assessor, one: Candidate, other: Candidate, targets: list[Target], most: float
) -> bool:
    """``one`` may lead by two standard errors, up to the share ``most`` of its cost."""
    slack = min(2 * assessor.noise(one, other), most * assessor.cost(one))
    is_as_near = shortfall(other, targets) <= shortfall(one, targets)
    return is_as_near and assessor.cost(other) <= assessor.cost(one) + slack


def without_crumbs(assessor: Assessor, candidate: Candidate) -> Candidate:
    """The candidate with its smallest amounts given to the other nodes, if they gain nothing."""
    capacity, rules = assessor.capacity(candidate), assessor.brief.limits
    for share in _CRUMB_SHARES:
        kept = capacity * (capacity >= share * capacity.sum() / max(1, np.count_nonzero(capacity)))
        if np.array_equal(kept, capacity) or assessor.is_out_of_time():
            break
        kept = split_in_proportion(capacity.sum(), kept, assessor.step, rules.capacity)
        own, other = assessor.assess_like(candidate, [given(capacity), given(kept)], [0, 0])
        if _is_no_better(assessor, own, other, [], _MOST_LOST_WITH_CRUMBS):
            return assessor.with_storage(candidate, kept)
    return candidate
