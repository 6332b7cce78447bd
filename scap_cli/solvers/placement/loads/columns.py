"""The sets of copies that are known for each object, with what each costs and takes.

A *column* is one object with a set of sites (Dantzig and Wolfe 1960). The rows of its matrix are
the budget, then the sites' capacities, and then the limits on loads. Its loads are the true ones.
"""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints, among, stable_order
from scap_cli.base.compiled import in_chunks, kernel, short_subroutine
from scap_cli.solvers.placement.loads.rows import Entries, LoadRows, Streams
from scap_cli.solvers.placement.task import Copies, Task, TaskArrays

_COLUMNS_PER_CHUNK = 20_000


class SiteSets(NamedTuple):
    """Set i is the object ``item[i]`` at ``site[starts[i]:starts[i + 1]]``."""

    item: Ints
    starts: Ints
    site: Ints

    @classmethod
    def of(cls, item: Ints, owner: Ints, site: Ints) -> "SiteSets":
        """``owner`` is the set of each site."""
        starts = np.append(0, np.cumsum(np.bincount(owner, minlength=len(item))))
        return cls(item, starts, site[stable_order(owner)].astype(np.int64))

    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.item)), np.diff(self.starts))

    def taken(self, chosen: Ints) -> "SiteSets":
        count = np.diff(self.starts)[chosen]
        starts = np.append(0, np.cumsum(count))
        positions = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], count)
        return SiteSets(self.item[chosen], starts, self.site[positions])

    def copies(self) -> Copies:
        return Copies(self.site, self.item[self.owners()])


class Matrix(NamedTuple):
    """Object k has the columns from ``first[k]``, and column c the entries from ``starts[c]``.

    It has only the objects with a choice. ``limit`` is what the others leave of each row.
    """

    first: Ints
    column: Ints  # its number in the pool
    cost: Floats
    starts: Ints
    row: Ints
    amount: Floats
    limit: Floats
    fixed_cost: float


class Pool:
    """Every object has the column without copies."""

    def __init__(self, task: Task) -> None:
        self._task, count = task, len(task.size)
        self.sets = SiteSets(np.arange(count), np.zeros(count + 1, np.int64), np.zeros(0, np.int64))
        self._cost, self._hashes = task.origin_cost, np.zeros(0, np.int64)
        draws = np.random.default_rng(0).integers(2**62, size=task.site_count + 1)
        self._site_hash, self._item_hash = draws[:-1], draws[-1] | 1

    def add(self, copies: Copies) -> int:
        """A column for each object that has copies. Returns the number of new ones."""
        copies = copies.taken(
            self._task.single_size[copies.item] <= self._task.capacity[copies.site]
        )
        items, owner = np.unique(copies.item, return_inverse=True)
        return self._add(SiteSets.of(items, owner, copies.site))

    def _add(self, sets: SiteSets) -> int:
        """Two sets with one hash count as one, which can only lose a column."""
        hashes = sets.item * self._item_hash
        np.add.at(hashes, sets.owners(), self._site_hash[sets.site])
        hashes, first = np.unique(hashes & 2**62 - 1, return_index=True)
        is_new = ~among(hashes, self._hashes) & (np.diff(sets.starts)[first] > 0)
        self._hashes = np.sort(np.append(self._hashes, hashes[is_new]))
        sets, task, old = sets.taken(first[is_new]), self._task, self.sets
        cost = task.constraints.storage_price * task.size[sets.item] * np.diff(sets.starts)
        _add_distances(task.arrays, sets, np.zeros(task.site_count, bool), cost)
        self._cost = np.append(self._cost, cost)
        self.sets = SiteSets(
            np.append(old.item, sets.item),
            np.append(old.starts, old.starts[-1] + sets.starts[1:]),
            np.append(old.site, sets.site),
        )
        return len(sets.item)

    def add_neighbours(self, chosen: Ints, rows: LoadRows, is_wanted: Flags) -> int:
        """Columns with one copy more or less that take a wanted entry off its row.

        ``chosen`` is the column of each object. Returns the number of new ones.
        """
        task, wanted = self._task, np.flatnonzero(is_wanted)
        changed, holds = np.full((len(wanted), 3), -1), np.zeros(task.site_count, bool)
        items = rows.item[wanted]
        fitting = task.single_size[items], task.capacity
        _relieving_sites(
            self.sets,
            chosen[items],
            rows.entries.stream[wanted],
            rows.streams,
            *fitting,
            holds,
            changed,
        )
        keys = np.unique((items[:, None] * task.site_count + changed)[changed >= 0])
        item, site = np.divmod(keys, task.site_count)
        before = self.sets.taken(chosen[item])
        is_dropped = before.site == site[before.owners()]
        is_added = np.bincount(before.owners(), is_dropped, len(item)) == 0
        owner = np.append(before.owners()[~is_dropped], np.flatnonzero(is_added))
        return self._add(
            SiteSets.of(item, owner, np.append(before.site[~is_dropped], site[is_added]))
        )

    def matrix(self, rows: LoadRows) -> Matrix:
        """Time is linear in the columns times their objects' entries."""
        task, item = self._task, self.sets.item
        count = np.bincount(item, minlength=len(task.size))
        column = stable_order(item)
        column = column[count[item[column]] > 1]
        offset, entries = 1 + task.site_count, rows.entries
        unmoved = (count[rows.item] == 1) & rows.streams.origin_loads[entries.stream]
        limit = np.concatenate(
            [[task.budget], task.capacity, rows.limit - rows.by_row(entries.amount * unmoved)]
        )
        room = np.diff(self.sets.starts)[column] + 1
        room += np.minimum(np.diff(entries.starts)[item[column]], len(rows.limit))

        def fill(part: slice) -> tuple[Ints, Ints, Floats]:
            lengths = np.zeros(len(column[part]), np.int64)
            row, amount = np.empty(room[part].sum(), np.int32), np.empty(room[part].sum())
            holds, position = np.zeros(task.site_count, bool), np.full(len(limit), -1)
            given = self.sets, column[part], task.size, entries, rows.streams, offset
            written = _fill(*given, holds, position, lengths, row, amount)
            return lengths, row[:written].copy(), amount[:written].copy()

        parts = in_chunks(fill, len(column), _COLUMNS_PER_CHUNK)
        lengths, row, amount = map(np.concatenate, zip(*parts, strict=True))
        first, starts = (np.append(0, np.cumsum(each)) for each in (count[count > 1], lengths))
        fixed_cost = float(task.origin_cost[count == 1].sum())
        return Matrix(first, column, self._cost[column], starts, row, amount, limit, fixed_cost)

    def by_object(self, columns: Ints) -> Ints:
        """The column of each object, which is its empty one unless it is among these."""
        chosen = np.arange(len(self._task.size))
        chosen[self.sets.item[columns]] = columns
        return chosen


@short_subroutine
def _mark(sets: SiteSets, column: int, holds: Flags, value: bool) -> None:
    for position in range(sets.starts[column], sets.starts[column + 1]):
        holds[sets.site[position]] = value


@short_subroutine
def _server(streams: Streams, stream: int, holds: Flags) -> tuple[int, bool]:
    """The position of the stream's first holder or else its end, and whether that loads."""
    for position in range(streams.starts[stream], streams.starts[stream + 1]):
        if holds[streams.site[position]]:
            return position, streams.site_loads[position]
    return streams.starts[stream + 1], streams.origin_loads[stream]


@kernel
def _add_distances(task: TaskArrays, sets: SiteSets, holds: Flags, cost: Floats) -> None:
    pairs, routes = task.pairs, task.routes
    for column in range(len(sets.item)):
        _mark(sets, column, holds, True)
        for pair in range(pairs.starts[sets.item[column]], pairs.starts[sets.item[column] + 1]):
            client, distance = pairs.client[pair], pairs.origin_distance[pair]
            for route in range(routes.starts[client], routes.starts[client + 1]):
                if holds[routes.site[route]]:
                    distance = min(distance, routes.distance[route])
                    break
            cost[column] += pairs.rate[pair] * distance
        _mark(sets, column, holds, False)


@kernel
def _fill(
    sets: SiteSets,
    columns: Ints,
    size: Floats,
    entries: Entries,
    streams: Streams,
    offset: int,
    holds: Flags,
    position: Ints,
    lengths: Ints,
    row: Ints,
    amount: Floats,
) -> int:
    """Write the columns' entries, and return their number. ``position`` is each row's last one."""
    written = 0
    for index in range(len(columns)):
        column, first = columns[index], written
        item, begin, end = sets.item[column], sets.starts[column], sets.starts[column + 1]
        if end > begin:
            row[written], amount[written] = 0, size[item] * (end - begin)
            written += 1
        for own in range(begin, end):
            row[written], amount[written] = 1 + sets.site[own], size[item]
            written += 1
        _mark(sets, column, holds, True)
        for entry in range(entries.starts[item], entries.starts[item + 1]):
            if _server(streams, entries.stream[entry], holds)[1]:
                own_row = offset + entries.row[entry]
                if position[own_row] < first:
                    position[own_row], row[written], amount[written] = written, own_row, 0.0
                    written += 1
                amount[position[own_row]] += entries.amount[entry]
        _mark(sets, column, holds, False)
        lengths[index] = written - first
    return written


@kernel
def _relieving_sites(
    sets: SiteSets,
    columns: Ints,
    stream_of: Ints,
    streams: Streams,
    size: Floats,
    capacity: Floats,
    holds: Flags,
    changed: Ints,
) -> None:
    """For each entry that loads: its server, and the first and last earlier site that would not."""
    for index in range(len(columns)):
        stream = stream_of[index]
        _mark(sets, columns[index], holds, True)
        server, loads = _server(streams, stream, holds)
        _mark(sets, columns[index], holds, False)
        if not loads:
            continue
        if server < streams.starts[stream + 1]:
            changed[index, 0] = streams.site[server]
        for position in range(streams.starts[stream], server):
            site = streams.site[position]
            if not streams.site_loads[position] and size[index] <= capacity[site]:
                changed[index, 1 if changed[index, 1] < 0 else 2] = site
