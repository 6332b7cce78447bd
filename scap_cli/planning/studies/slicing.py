"""Whether fetching ranges in slices would change a design's figures much."""

from dataclasses import replace

import numpy as np

from scap_cli.base.amounts import whole_bytes
from scap_cli.base.compiled import on_threads
from scap_cli.base.limits import SLICES
from scap_cli.model.trace import PART
from scap_cli.planning.wording import percent
from scap_cli.simulation.design import Design
from scap_cli.simulation.metrics import Measure, Metrics, statistics
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate

# Players cut their ranges at round numbers of either kind, and a slice should end where they do.
# Short ranges are tried with short slices too, down to this many KiB.
_TRIED, _LEAST_KIB = ("1MiB", "1MB"), 64
# Of the bytes requested. Slices are worth a mention if they keep this much more off the origin.
_MUCH = 0.05


def slicing_advice(design: Design, scenario: Scenario) -> str:
    """For caches that store whole objects. It takes up to four simulations of a sample."""
    rules = design.caches
    if rules is None or rules.slice or not design.capacity.any():
        return ""
    if not (lengths := _lengths(scenario.sampled)):
        return ""
    sample, can_slice = scenario.sampled, rules.server is None or rules.server.slices

    def metrics(length: str | None) -> Metrics:
        changes = {"slice": length} | ({} if can_slice or not length else {"software": "nginx"})
        caches = rules.model_copy(update=changes)
        return statistics(simulate(replace(design, caches=caches), sample))

    whole, *others = on_threads(metrics, [None, *lengths])
    sliced, length = min(zip(others, lengths, strict=True), key=lambda pair: pair[0].origin_bytes)
    if whole.origin_bytes - sliced.origin_bytes < _MUCH:
        return ""
    hits, before = (percent(each.offload(Measure.ORIGIN_REQUESTS)) for each in (sliced, whole))
    of_hits = f", and the hit ratio would be {hits} and not {before}" * (hits != before)
    return (
        "a range that misses fetches its whole object, so as caches this storage makes the origin "
        f"send {percent(whole.origin_bytes, 0)} of the bytes requested. With "
        f"{'' if can_slice else '--software nginx '}--slice {length} it would send "
        f"{percent(sliced.origin_bytes, 0)}{of_hits}."
    )


def _lengths(scenario: Scenario) -> list[str]:
    """Those that would divide an object of which ranges are asked for."""
    requests, scale = scenario.history.requests, scenario.unit.scale
    is_range = requests.are(PART) & (requests.sent > 0)
    if not is_range.any():
        return []
    kib = max(
        _LEAST_KIB, 1 << int(np.ceil(np.median(requests.sent[is_range]) / 1024) - 1).bit_length()
    )
    largest = scenario.size[requests.objects[is_range]].max() / scale
    tried = [*_TRIED, *[f"{kib}KiB"] * (kib < 1024)]
    return [each for each in tried if 1 < largest / whole_bytes(each) <= SLICES.value]
