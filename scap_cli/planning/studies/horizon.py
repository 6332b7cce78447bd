"""What a forecast covers, and where the log says too little about that."""

from collections.abc import Iterator

import numpy as np

from scap_cli.base.amounts import span_of_time
from scap_cli.planning.result import Candidate, Horizon
from scap_cli.planning.studies.assessor import Assessor
from scap_cli.planning.wording import percent
from scap_cli.simulation.simulate import caches_after

# A horizon of more than this many times the log is far beyond it.
_FAR = 2
# In seconds. A whole day's first and last request are a little less than a day apart.
_DAILY_CYCLE = 23 * 3600
# Caches count as filled from this share on. One with room for fewer mean objects is full.
_FILLED, _FEW_OBJECTS = 0.9, 10


def horizon_of(assessor: Assessor, plan: Candidate) -> Horizon:
    known, share = assessor.known, assessor.brief.horizon
    first, last = known.time_of(0), known.time_of(len(known) - 1)
    return Horizon(
        float(np.floor(last)) if last > first else None,
        round(share * len(known)),
        share * (last - first) or None,
        known.sampled.sample.share,
        assessor.backtest.least,
        (*_of_the_span(share, last - first), *_of_the_caches(assessor, plan)),
    )


def _of_the_span(share: float, seconds: float) -> Iterator[str]:
    if share > _FAR:
        yield (
            f"the horizon is {share:,.0f} times as long as the log, which cannot show how traffic "
            "changes over such a time. The range allows only for drift like the log's own. Give a "
            "longer log, or plan again before then."
        )
    if 0 < seconds < _DAILY_CYCLE:
        yield (
            f"the log spans {span_of_time(seconds)}, less than a daily cycle, so the forecast "
            "knows nothing of the other hours. Give whole days if you can."
        )


def _of_the_caches(assessor: Assessor, plan: Candidate) -> Iterator[str]:
    if plan.name.mode != "cache" or not plan.storage:
        return
    log = assessor.known.sampled
    caches = caches_after(assessor.strategy(plan.name).design(assessor.capacity(plan)), log)
    if (capacity := caches.routes.capacity[caches.routes.node])[1:].any():
        free = (capacity - caches.held)[1:]
        filled = 1 - free[free > _FEW_OBJECTS * log.size.mean()].sum() / capacity[1:].sum()
        if filled < _FILLED:
            yield (
                f"the log is too short to fill the planned caches: it leaves them "
                f"{percent(filled, 0)} full. So it cannot show what the rest of the storage gains, "
                "and hits may go on rising. Give a longer log, or start with less storage."
            )
