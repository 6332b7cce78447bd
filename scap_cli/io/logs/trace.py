"""A log's requests in time order, in a nameless temporary file so that they take no memory."""

import itertools
import os
import tempfile
import weakref
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from scap_cli.base.arrays import Array, Floats
from scap_cli.errors import InputError

_RUN, _STRIDE, _CHUNK = 1 << 20, 1 << 10, 1 << 18


class Spool:
    """An array on disk. A forked worker reads the same file; any other gets a copy."""

    def __init__(self, dtype: DTypeLike, content: bytes = b"") -> None:
        self.dtype, self._file = np.dtype(dtype), tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.size = 0
        self.append(np.frombuffer(content, dtype))

    def __reduce__(self) -> tuple[type["Spool"], tuple[DTypeLike, bytes]]:
        return Spool, (self.dtype, self.view(0, self.size).tobytes())

    def __deepcopy__(self, _: object) -> "Spool":
        """Once it is filled it is only read, and ``chunks`` gives copies."""
        return self

    def append(self, values: Array) -> None:
        try:
            self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(values).view(np.uint8).data)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"a log cannot be put in time order here ({error.strerror}). Free some space, or "
                "set TMPDIR.",
                tempfile.gettempdir(),
            ) from None
        self.size += len(values)

    def overwrite(self, start: int, values: Array) -> None:
        self._file.seek(start * self.dtype.itemsize)
        self._file.write(values.tobytes())
        self._file.flush()

    def view(self, start: int, stop: int) -> Array:
        if stop <= start:
            return np.zeros(0, self.dtype)
        return np.memmap(self._file, self.dtype, "r", start * self.dtype.itemsize, stop - start)

    def chunks(self, start: int, stop: int) -> Iterator[Array]:
        for first in range(start, stop, _CHUNK):
            yield self.read(first, min(first + _CHUNK, stop))

    def read(self, start: int, stop: int) -> Array:
        """A copy, which takes half the time that one of a ``view`` does."""
        if not hasattr(os, "preadv"):
            return np.array(self.view(start, stop))
        values = np.empty(stop - start, self.dtype)
        os.preadv(self._file.fileno(), [values.view(np.uint8).data], start * self.dtype.itemsize)
        return values


class Sorter:
    """An external sort of records by their field ``time``.

    Runs are sorted as they arrive, then merged a span of time at a time. O(n log n) time, and the
    memory of one run unless more records than that have the same time.
    """

    def __init__(self, dtype: DTypeLike) -> None:
        self._runs, self._dtype = Spool(dtype), dtype
        self._waiting: list[Array] = []
        self._ends, self._samples = [0], list[Floats]()
        self._latest, self._in_order = -np.inf, True

    def add(self, records: Array) -> None:
        self._waiting.append(records)
        if sum(map(len, self._waiting)) >= _RUN:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            parts, times = self._waiting, np.concatenate([each["time"] for each in self._waiting])
            if not np.all(times[1:] >= times[:-1]):
                parts = [_by_time(parts)]
                times = parts[0]["time"]
            self._in_order &= bool(times[0] >= self._latest)
            self._latest = times[-1]
            for part in parts:
                self._runs.append(part)
            self._samples.append(times[::_STRIDE].copy())
            self._ends.append(self._runs.size)
            self._waiting = []

    def sorted(self) -> Spool:
        """Records of one time stay in the order in which they were added."""
        self._flush()
        if self._in_order:
            return self._runs
        marks = np.sort(np.concatenate(self._samples))[:: _RUN // _STRIDE]
        cuts = [
            [*(start + np.searchsorted(self._runs.view(start, stop)["time"], marks)).tolist(), stop]
            for start, stop in itertools.pairwise(self._ends)
        ]
        result = Spool(self._dtype)
        for span in range(len(marks)):
            parts = [self._runs.view(run[span], run[span + 1]) for run in cuts]
            result.append(_by_time(parts))
        return result


def _by_time(parts: list[Array]) -> Array:
    """NumPy copies records field by field, and plain bytes several times as fast."""
    kind = parts[0].dtype
    plain = np.concatenate([each.view(f"V{kind.itemsize}") for each in parts])
    times = plain.view(kind)["time"]
    if not np.all(times[1:] >= times[:-1]):
        plain = plain[np.argsort(times, kind="stable")]
    return plain.view(kind)
