"""Questions that cannot be answered, or that would be, but not as they were meant."""

from collections.abc import Callable

from scap_cli.base.amounts import duration_seconds
from scap_cli.errors import InputError, quote, warn
from scap_cli.experiment.config.expansion import Expansion
from scap_cli.forecast.backtest import ENOUGH_REQUESTS
from scap_cli.io.cells import read_number
from scap_cli.model.workload import Workload
from scap_cli.planning.options import flag_name
from scap_cli.planning.request import Request, check_rules, read_share
from scap_cli.planning.studies.choice import LEAST_PERIODS
from scap_cli.problems.mesh.instance import MeshInstance
from scap_cli.problems.mode_keys import DEFAULT_PERIOD, ModeKeys
from scap_cli.problems.tree.instance import TreeInstance

_PRICES = ("traffic_price", "storage_price", "site_price")


def check_request(request: Request) -> None:
    """Refuse options that conflict or are missing, before any file is read."""
    given, target = request.options, written_target(request)
    priced = any(name in given for name in _PRICES)
    if not (has_question(request) or "prices" in given):
        raise InputError(
            "the question is missing. Give --budget, --target-distance, --target-offload, "
            "--prices, --traffic-price, --max-sites or --max-utilization.",
            "scap plan",
        )
    if target and ("budget" in given or priced):
        message = "a target finds the budget. Leave out --budget and the prices."
        raise InputError(message, flag_name(target[0]))
    if priced and "traffic_price" not in given:
        message = "storage must be weighed against something. Add this option."
        raise InputError(message, "--traffic-price")
    check_rules(request)
    if "demand" not in given:
        raise InputError("the list is empty. Name a log or a table of rates.", "--demand")


def has_question(request: Request) -> bool:
    """Beside a file of prices."""
    asking = {"budget", "max_sites", "max_utilization", *_PRICES}
    return bool(written_target(request) or request.options.keys() & asking)


def written_target(request: Request) -> tuple[str, float] | None:
    """The option that gives a target, and its value."""
    distance, offload = map(request.options.get, ("target_distance", "target_offload"))
    if distance is not None and offload is not None:
        raise InputError("a plan meets one target. Leave out the other.", "--target-offload")
    if offload is not None:
        return "target_offload", read_share(offload, "--target-offload")
    if distance is None:
        return None
    if "," in (text := str(distance)) or (value := read_number(text, "point")) is None or value < 0:
        raise InputError(f"{quote(text)} is not a distance. Write 1.5, say.", "--target-distance")
    return "target_distance", value


def check_question(
    expansion: Expansion, keys: ModeKeys, instance: TreeInstance | MeshInstance, targeted: bool
) -> None:
    """The checks that need the files to have been read, and ``--set`` to have been applied."""
    experiment = expansion.experiment
    if experiment.axes or expansion.repeats > 1:
        raise InputError("a plan is one answer. Sweep its config with `scap run`.", "--set")
    if experiment.outline.algorithms:
        raise InputError(
            "a plan chooses its algorithms. Give its config to `scap run` for others.", "--set"
        )
    if targeted and instance.caching and not keys.recommends:
        raise InputError(
            "in hindsight a target is met with fixed contents, and caches that evict need more. "
            "Give a log and --mode cache, or leave this out.",
            "--policy",
        )
    if keys.keep_current and not keys.buys:
        message = (
            "only a plan that buys servers adds to today's. Use --minimize price, with servers "
            "in the prices."
        )
        raise InputError(message, "--keep-current")
    first, last = keys.dates[0], keys.dates[-1]
    if keys.buys and (last.requests < first.requests or last.catalogue < first.catalogue):
        message = (
            "later purchases only add to earlier ones, and this traffic shrinks. Give one date."
        )
        raise InputError(message, "--at")
    if keys.forecasts:
        _warn_of_a_short_log(keys, instance.workload)
    storage = instance.storage
    for limit, name in ((storage.budget, "the budget"), (storage.capacity.max(), "every ceiling")):
        if storage.disk > limit:
            warn(f"one disk exceeds {name}, so none can be placed. Ease one of the two.", "--disk")
    if instance.workload.size is not None:
        warn_of_plain_amounts(keys)
        _warn_of_plain_prices(keys, instance.workload.per_byte)


def _warn_of_a_short_log(keys: ModeKeys, workload: Workload) -> None:
    if workload.length < ENOUGH_REQUESTS:
        warn(
            f"the log is too short to forecast from: it gives {workload.length:,} requests, and a "
            f"forecast needs {ENOUGH_REQUESTS:,}. The range is wide; give a longer log if you can."
        )
    first, last = workload.time_span
    period = keys.period or DEFAULT_PERIOD
    if (keys.mode == "refill" or keys.period) and last - first < LEAST_PERIODS * duration_seconds(
        period
    ):
        effect = "cannot be tested well" if keys.mode == "refill" else "are not tried"
        message = (
            f"the log spans fewer than {LEAST_PERIODS} periods of {period}, so refills {effect}."
        )
        warn(f"{message} Use a shorter period or a longer log.", "--period")


def warn_of_plain_amounts(keys: ModeKeys, place: Callable[[str], str] = flag_name) -> None:
    """For objects with sizes. An amount with a unit is kept as text, so a number has none."""
    amounts = {name: getattr(keys, name) for name in ("budget", "ceiling", "disk", "fill")}
    amounts |= {name: getattr(keys.simulate, name, None) for name in ("max_size", "slice")}
    for name, amount in amounts.items():
        if amount and not isinstance(amount, str):
            message = f"{amount} counts as bytes, since the objects have sizes. Add a unit or %."
            warn(message, place(name))


def _warn_of_plain_prices(keys: ModeKeys, per_byte: bool) -> None:
    if keys.prices is None:
        return
    prices = {"--storage-price": keys.prices.storage}
    if per_byte:
        prices["--traffic-price"] = keys.prices.traffic
    for flag, price in prices.items():
        if price and not isinstance(price, str):
            warn(f"{price:g} is the price for one byte. Add a unit, as /GB.", flag)
