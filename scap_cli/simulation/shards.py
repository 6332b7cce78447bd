"""A long log as several short ones, each with all the requests for some of its objects."""

from dataclasses import replace

import numpy as np

from scap_cli.caching.sampling import Sample
from scap_cli.io.logs.trace import Spool
from scap_cli.model.history import History
from scap_cli.model.trace import Chunk
from scap_cli.simulation.scenario import Scenario

_FIELDS = ("nodes", "objects", "sent", "time", "kind")
_RECORD = np.dtype(list(zip(_FIELDS, ("i4", "i4", "f8", "f8", "u1"), strict=True)))


class Shards:
    """Shard k has every ``count``-th object from the k-th on. It does not know where ranges lie.

    They are made in one pass, and kept on disk at 25 bytes a request.
    """

    def __init__(self, log: Scenario, count: int) -> None:
        self._log, self.count, self._spool = log, count, Spool(_RECORD)
        self._bounds, self._has_kinds = [], False
        for chunk in log.chunks():
            objects, shard = np.divmod(chunk.objects.astype(np.int32), count)
            order = np.argsort(shard.astype(np.uint16), kind="stable")
            records = np.zeros(len(order), _RECORD)
            for field, values in zip(_FIELDS, chunk._replace(objects=objects), strict=False):
                if len(values):
                    records[field] = values[order]
            self._has_kinds |= len(chunk.kind) > 0
            ends = np.cumsum(np.bincount(shard, minlength=count))
            self._bounds.append((self._spool.size + np.append(0, ends)).tolist())
            self._spool.append(records)

    def __getitem__(self, number: int) -> Scenario:
        log, own = self._log, np.arange(number, len(self._log.size), self.count)
        parts = [self._spool.read(*each[number : number + 2]) for each in self._bounds]
        fields = _FIELDS if self._has_kinds else _FIELDS[:-1]
        requests = Chunk(*(np.concatenate([part[field] for part in parts]) for field in fields))
        history = History(requests, log.size[own], log.node_count, log.unit)
        weight = np.broadcast_to(float(self.count), len(own))
        return replace(
            log,
            network=log.network.of_objects(own),
            source=history,
            span=range(len(history)),
            size=history.size,
            freshness=log.freshness.of(own),
            sample=Sample(1 / self.count, weight, weight),
            sizes_at=None,
        )
