"""Runs on a Dask cluster. A job carries its inputs and code, so workers need no shared disk."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from scap_cli.base import compiled
from scap_cli.errors import InputError, warn
from scap_cli.experiment.config.expansion import Job, Run
from scap_cli.experiment.run.execution import Executor, Outcome, failure
from scap_cli.experiment.run.identity import versions
from scap_cli.experiment.run.pool import take_batch
from scap_cli.io.code.imports import library_version
from scap_cli.io.code.reference import Stored
from scap_cli.problems.plugins import OwnAlgorithm, load_plugin, plugins

if TYPE_CHECKING:
    import distributed

# In seconds: to reach the scheduler, for a batch of runs, and between looks at the workers.
_CONNECT, _BATCH, _PATIENCE = 10, 1.0, 10
# A batch counts as having taken at least this many seconds, since its time is divided by.
_SHORTEST_BATCH = 1e-3
_SAME = "Install the same versions on the workers and here."


class _Needs(NamedTuple):
    """A plugin may have data or compiled parts, so a worker runs the one installed there."""

    problem: str
    plugins: list[str]
    libraries: list[str]  # those that the user's code imports
    versions: dict[str, str]


def _needs(job: Job) -> _Needs:
    own = [each for each in job.algorithms.values() if isinstance(each, OwnAlgorithm)]
    installed = {each.plugin: each.code.version for each in own if each.plugin}
    libraries: dict[str, str] = {}
    for code in job.own_code().values():
        libraries |= code.snapshot.imports.libraries if isinstance(code, Stored) else {}
    general = {name: version for name, version in versions().items() if name != "topohub"}
    return _Needs(job.problem, list(installed), list(libraries), general | libraries | installed)


def _environment(problem: str, names: list[str], libraries: list[str]) -> dict[str, str]:
    found = {name: version for name in libraries if (version := library_version(name))}
    for name in set(names) & set(plugins(problem)):
        found[name] = load_plugin(problem, name).code.version
    return versions() | found


def _mismatch(ours: dict[str, str], theirs: dict[str, str]) -> str:
    differing = [name for name in ours if ours[name] != theirs.get(name)]
    return ", ".join(
        f"{name} {theirs.get(name, 'missing')}, not {ours[name]}" for name in differing
    )


def _work(
    packed: bytes, needs: _Needs, runs: list[tuple[int, int, str]]
) -> tuple[list[Outcome], float] | str:
    """A batch's outcomes and seconds, or how this worker differs, since one may join late."""
    if differs := _mismatch(needs.versions, _environment(*needs[:3])):
        return differs
    started = time.monotonic()
    compiled.limit_threads(1)  # Dask runs a task on each of a worker's cores
    job = pickle.loads(packed)
    for name, algorithm in job.algorithms.items():
        if isinstance(algorithm, OwnAlgorithm) and algorithm.plugin:
            job.algorithms[name] = load_plugin(job.problem, algorithm.plugin)
    execute = Executor(job)
    return [execute(Run(*run)) for run in runs], time.monotonic() - started


def run_on_cluster(job: Job, runs: list[Run], address: str) -> Iterator[tuple[Run, Outcome]]:
    place = f"--scheduler {address}"
    try:
        import distributed
    except ImportError:
        raise InputError("Dask is not installed. Install the extra 'cluster'.", place) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no scheduler answers ({error}). Start `dask scheduler` and give its address.", place
        ) from None
    try:
        with client:
            yield from _dispatch(client, job, runs, place)
    except (OSError, distributed.CancelledError) as error:
        raise InputError(
            f"the scheduler was lost ({error}). Run again; finished runs are kept.", place
        ) from None


def _check_workers(client: "distributed.Client", needs: _Needs, place: str) -> None:
    if not client.nthreads():
        warn("the scheduler has no workers yet; waiting for one.", place)
        client.wait_for_workers(1)
    try:
        found = client.run(_environment, *needs[:3], on_error="return")
    except Exception as error:
        found = {"of the cluster": error}
    for worker, theirs in found.items():
        if isinstance(theirs, OSError):  # it has just died, and Dask does without it
            continue
        if isinstance(theirs, BaseException):
            raise InputError(f"worker {worker} cannot run scap ({theirs}). {_SAME}", place)
        if differs := _mismatch(needs.versions, theirs):
            raise InputError(f"worker {worker} has {differs}. {_SAME}", place)


def _dispatch(
    client: "distributed.Client", job: Job, runs: list[Run], place: str
) -> Iterator[tuple[Run, Outcome]]:
    from distributed import CancelledError, wait

    needs = _needs(job)
    _check_workers(client, needs, place)
    # A task and not scattered data, so that Dask can make it again if its worker dies.
    packed = client.submit(bytes, pickle.dumps(job), pure=False)
    waiting, suspects, size = deque(runs), deque[Run](), 1
    pending: dict[distributed.Future, list[Run]] = {}
    while waiting or suspects or pending:
        slots = max(1, sum(client.nthreads().values()))
        while (waiting or suspects) and len(pending) < 2 * slots:
            batch = [suspects.popleft()] if suspects else take_batch(job, waiting, size, slots)
            plain = [tuple(run) for run in batch]
            pending[client.submit(_work, packed, needs, plain, pure=False)] = batch
        try:
            done = wait(list(pending), _PATIENCE, return_when="FIRST_COMPLETED").done
        except TimeoutError:
            continue
        for future in done:
            batch = pending.pop(future)
            try:
                answer = future.result()
            except CancelledError:
                raise
            except Exception as error:
                # Dask has tried other workers already. One run at a time finds the culprit.
                if len(batch) > 1:
                    suspects.extend(batch)
                else:
                    yield batch[0], failure(f"{type(error).__name__}: {error}")
                continue
            if isinstance(answer, str):
                raise InputError(f"a worker has {answer}. {_SAME}", place)
            size = max(1, min(2 * size, int(_BATCH * len(batch) / max(answer[1], _SHORTEST_BATCH))))
            yield from zip(batch, answer[0], strict=True)
