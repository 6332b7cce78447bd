"""What each further gigabyte buys: the miss ratios of a log's cache against its size."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from scap_cli.base.amounts import NUMBER, UNITS, split_amount
from scap_cli.base.arrays import Floats, stable_order
from scap_cli.base.names import natural
from scap_cli.caching.curves import OFFLINE, OneCache
from scap_cli.caching.servers import why_not
from scap_cli.caching.spec import Simulate
from scap_cli.errors import InputError, InputNote, warn
from scap_cli.experiment.config.ranges import axis_values
from scap_cli.io.logs.spec import Log
from scap_cli.io.rules import read_rules
from scap_cli.io.workload.logged import workload_without_network
from scap_cli.model.history import History
from scap_cli.model.lifetimes import Rule
from scap_cli.model.workload import Workload
from scap_cli.planning.options import flag_name
from scap_cli.planning.request import policy_names, read_share
from scap_cli.problems.caches import check_against
from scap_cli.report.tables import Row, Table, tidy

COLUMNS = ["node", "policy", "size", "miss_ratio", "byte_miss_ratio"]
_ALL_NODES = "all"
_MOST_SIZES = 10_000
# Without --size, the sizes start at this share of the catalogue.
_SMALLEST_SHARE = 1e-4
# With fewer objects in a sample, or in one of its caches, the estimate is rough.
_ENOUGH_SAMPLED, _ENOUGH_HELD = 1000, 10
_RANGE_ENDS = re.compile(rf"({NUMBER}\s*[A-Za-z]+)\s*\.\.\s*({NUMBER}\s*[A-Za-z]+)\s*(?::([^,]*))?")


@dataclass(frozen=True, kw_only=True)
class CurveRequest:
    """The options of ``scap mrc``. ``policies`` may hold lists with commas."""

    log: Log
    policies: Sequence[object] = ()
    sizes: str | None = None
    by_node: bool = False
    sample: float | str | None = None
    caches: Simulate = field(default_factory=Simulate)


@dataclass(frozen=True)
class Curves:
    """``nodes`` are in the order of their requests, most first."""

    table: Table
    nodes: list[str]
    in_bytes: bool
    share: float
    estimated: tuple[Rule, ...] = ()


def miss_ratio_curves(request: CurveRequest) -> Curves:
    """The requests are held in memory, at about 50 bytes each."""
    policies = policy_names(request.policies, [OFFLINE])
    share = 1.0 if request.sample is None else read_share(request.sample, "--sample")
    if not share:
        raise InputError("a share of 0 leaves no request. Write 0.01, say.", "--sample")
    written = None if request.sizes is None else _written_sizes(request.sizes)
    caches = request.caches
    _check_policies(policies, caches)
    rules = read_rules(caches.rules) if caches.rules else None
    workload, nodes = workload_without_network(request.log, rules, caches.software == "nginx")
    try:
        check_against(caches, workload)
    except InputError as error:
        raise InputError(error.message, flag_name(error.key.removeprefix("simulate."))) from None
    sizes = _default_sizes(workload, caches) if written is None else _resolved(written, workload)
    capacities = workload.unit.limit(sizes)
    rows: list[Row] = []
    for node, cache in _caches(workload, nodes if request.by_node else None, share, caches):
        for policy in policies:
            ratios = cache.miss_ratios(policy, capacities).tolist()
            rows += [
                dict(zip(COLUMNS, [node, policy, *map(tidy, (size, *own))], strict=True))
                for size, own in zip(sizes.tolist(), ratios, strict=True)
            ]
    if share < 1:
        _tell_of_sampling(workload, share, sizes[sizes > 0].min(initial=np.inf))
    busiest = [nodes[node] for node in np.argsort(-workload.requests.by_node, kind="stable")]
    order = busiest if request.by_node else [_ALL_NODES]
    return Curves(Table(COLUMNS, rows), order, workload.size is not None, share, workload.estimated)


def _check_policies(policies: Sequence[str], caches: Simulate) -> None:
    if caches.slice and OFFLINE in policies:
        raise InputError("the offline bound is for whole objects. Leave out --slice.", "--policy")
    for policy in policies:
        if (
            caches.server
            and policy != OFFLINE
            and (fault := why_not(caches.server, {"policy": policy}))
        ):
            raise InputError(f"{fault[1]}. Change this, or leave out --software.", "--policy")


def _written_sizes(text: str) -> list[str]:
    """As a sweep's range, whose ends may also differ in unit. Then the sizes double by default."""

    def in_bytes(amount: str) -> str:
        number, unit = split_amount(amount)
        return f"{number * UNITS.get(unit, 1):f}B"

    def one_unit(match: re.Match[str]) -> str:
        step = (match[3] or "x2").strip()
        is_factor = step.startswith(("x", "*"))
        units = {split_amount(end)[1] for end in (match[1], match[2])}
        if len(units) == 1 and (is_factor or split_amount(step)[1] in {"", *units}):
            return match[0]
        return f"{in_bytes(match[1])}..{in_bytes(match[2])}:{step if is_factor else in_bytes(step)}"

    try:
        written = [str(value) for value in axis_values(_RANGE_ENDS.sub(one_unit, text))]
        for amount in written:
            split_amount(amount)
    except (InputError, ValueError) as error:
        raise InputError(getattr(error, "message", str(error)), "--size") from None
    if len(written) > _MOST_SIZES:
        message = f"{len(written):,} sizes are more than {_MOST_SIZES:,}."
        raise InputError(f"{message} Give a step, as in 100..100000:x2.", "--size")
    return written


def _resolved(written: list[str], workload: Workload) -> Floats:
    try:
        sizes = np.unique([workload.amount(amount, "size") for amount in written])
    except InputError as error:
        message = error.message.replace("Give sizes under 'objects', or", "Give")
        raise InputError(message, "--size") from None
    if workload.size is None:
        return sizes
    if not any(split_amount(amount)[1] for amount in written) and sizes[-1] < workload.size.mean():
        warn("a plain number counts bytes, since the objects have sizes. Add a unit.", "--size")
    return np.unique(np.floor(sizes))


def _default_sizes(workload: Workload, caches: Simulate) -> Floats:
    """1, 2 and 5 times the powers of ten, up to the first size that holds every object."""
    catalogue = float(workload.sizes.sum()) + caches.most_added * len(workload.names)
    lowest = max(_SMALLEST_SHARE * catalogue, float(np.median(workload.sizes)))
    series = np.outer(10.0 ** np.arange(np.log10(catalogue) + 2), [1, 2, 5]).ravel()
    return series[np.searchsorted(series, lowest) : np.searchsorted(series, catalogue) + 1]


def _caches(
    workload: Workload, nodes: Sequence[str] | None, share: float, rules: Simulate
) -> Iterator[tuple[str, OneCache]]:
    """One cache for all requests or, if ``nodes`` are given, one for each that has any."""
    size, chunks = np.array(workload.sizes_in_units), workload.replay(0, workload.length)
    if not workload.freshness.expires(rules.lifetime) and not rules.slice:
        chunks = (chunk._replace(time=np.zeros(0)) for chunk in chunks)
    requests = History.of(chunks, size, 0, workload.unit).requests
    same = size, share, rules, workload.unit, workload.freshness
    if nodes is None:
        yield _ALL_NODES, OneCache.of(requests, *same)
        return
    at = requests.nodes
    own = np.split(stable_order(at), np.cumsum(np.bincount(at, minlength=len(nodes)))[:-1])
    for name, chosen in sorted(zip(nodes, own, strict=True), key=lambda pair: natural(pair[0])):
        if len(chosen):
            yield name, OneCache.of(requests.part(chosen), *same)


def _tell_of_sampling(workload: Workload, share: float, smallest: float) -> None:
    warn(f"these ratios are estimates from {100 * share:g}% of the objects.", "--sample", InputNote)
    if share * len(workload.names) < _ENOUGH_SAMPLED:
        warn("the sample has few objects, so the estimate is rough. Raise it.", "--sample")
    elif share * smallest < _ENOUGH_HELD * workload.sizes.mean():
        warn("the smallest caches hold few sampled objects, and so are rough.", "--sample")
