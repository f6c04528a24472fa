"""Running batches of models: in this process, on local worker processes, or on a Dask cluster."""

import itertools
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np

from gce import commands
from gce.arrays import Floats
from gce.errors import GceWarning, InputError, RunError
from gce.machine.threads import set_threads
from gce.studies.sweep_plan import Plan
from gce.version import VERSION

_SECONDS_PER_BATCH = 0.2
_LARGEST_BATCH = 100
_DEATHS_ALLOWED = 3
_CONNECT_SECONDS = 4
_IDLE_SECONDS = 10  # after which a worker exits, so that none outlives a sweep that was killed


class Outcome(NamedTuple):
    """`reason` is why the model failed, or else its warnings. `history` is [column, row], in `columns`' units."""

    model: int
    results: dict[str, Any] | None
    reason: str
    history: Floats | None = None
    columns: dict[str, str] | None = None


class Workers(NamedTuple):
    executor: Executor
    capacity: Callable[[], int]
    died: tuple[type[BaseException], ...]  # what a batch raises when its worker is lost


def run_model(command: str, model: int, values: dict[str, Any], with_history: bool) -> Outcome:
    try:
        with warnings.catch_warnings(record=True, action="always", category=GceWarning) as caught:
            result = commands.runner(command)(commands.settings_class(command).parse(values))
    except (InputError, RunError) as error:
        return Outcome(model, None, str(error))
    except Exception as error:  # one model's bug must not cost the others
        return Outcome(model, None, repr(error))
    # The thread count describes the machine, not the model.
    results = {name: value for name, value in result.results.items() if name != "threads"}
    outcome = Outcome(
        model, results, "; ".join(str(warning.message) for warning in caught if warning.category is GceWarning)
    )
    if not with_history:
        return outcome
    history = result.history
    columns = {column.name: str(column.unit or "") for column in history.itercols()}
    return outcome._replace(history=np.array([history[name] for name in columns], dtype=float), columns=columns)


def _run_batch(
    version: str, command: str, batch: dict[int, dict[str, Any]], with_history: bool
) -> tuple[list[Outcome], float]:
    if version != VERSION:
        raise RunError(f"a worker has gce {VERSION}, but the sweep was started with {version}")
    set_threads(1)
    began = time.perf_counter()
    return [run_model(command, *model, with_history) for model in batch.items()], time.perf_counter() - began


def in_this_process(plan: Plan, models: Iterator[int]) -> Iterator[list[Outcome]]:
    for model in models:
        yield [run_model(plan.settings.command, model, plan.values(model), plan.settings.histories)]


def on_workers(
    plan: Plan, models: Iterator[int], connect: Callable[[], AbstractContextManager[Workers]]
) -> Iterator[list[Outcome]]:
    """Outcomes as they arrive. After a worker dies, its models run again one at a time, to find any that killed it."""
    batches = _Batches(plan, models)
    while True:
        with connect() as workers:
            try:
                while batches.top_up(workers):
                    yield from batches.finished()
                return
            except workers.died:
                yield from batches.after_death()


class _Batches:
    """The models that are out with workers, and those suspected of killing one."""

    def __init__(self, plan: Plan, models: Iterator[int]) -> None:
        self._plan, self._models, self._size = plan, models, 1
        self._running: dict[Future[Any], list[int]] = {}
        self._unsent: list[int] = []  # submitting can find the workers dead too
        self._suspects: deque[int] = deque()
        self._deaths: Counter[int] = Counter()

    def top_up(self, workers: Workers) -> bool:
        """Submit until every worker has a batch in hand and one waiting. Say whether any is running."""
        settings = self._plan.settings
        while len(self._running) < (1 if self._has_suspects() else 2 * workers.capacity()):
            batch = [self._suspects.popleft()] if self._suspects else list(itertools.islice(self._models, self._size))
            if not batch:
                break
            self._unsent, values = batch, {model: self._plan.values(model) for model in batch}
            future = workers.executor.submit(_run_batch, VERSION, settings.command, values, settings.histories)
            self._running[future], self._unsent = batch, []
        return bool(self._running)

    def finished(self) -> Iterator[list[Outcome]]:
        for future in wait(self._running, timeout=1.0, return_when=FIRST_COMPLETED).done:
            outcomes, seconds = future.result()
            self._size = int(min(max(_SECONDS_PER_BATCH * len(outcomes) / seconds, 1), 2 * self._size, _LARGEST_BATCH))
            del self._running[future]
            yield outcomes

    def after_death(self) -> Iterator[list[Outcome]]:
        lost, self._running, self._unsent = list(itertools.chain(self._unsent, *self._running.values())), {}, []
        for model in lost:
            self._deaths[model] += 1
            if self._deaths[model] < _DEATHS_ALLOWED:
                self._suspects.append(model)
            else:
                yield [Outcome(model, None, f"its worker died {_DEATHS_ALLOWED} times, perhaps for lack of memory")]

    def _has_suspects(self) -> bool:
        return bool(self._suspects) or any(self._deaths[batch[0]] for batch in self._running.values())


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Unlike the standard library's, loky's workers do not import the caller's script again."""
    import loky

    executor = loky.ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, env={"OPENBLAS_NUM_THREADS": "1"})
    try:
        yield Workers(executor, lambda: count, (BrokenExecutor,))
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError("needs the cluster extra: pip install '.[cluster]' in gce's folder", "scheduler") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r} ({error})", "scheduler") from None

    def count() -> int:
        if client.status != "running":
            raise CancelledError
        return max(sum(client.nthreads().values()), 1)

    try:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting for them", GceWarning, stacklevel=2)
        yield Workers(client.get_executor(pure=False), count, (distributed.KilledWorker,))
    except (CancelledError, distributed.comm.CommClosedError) as error:
        raise RunError(f"lost the scheduler at {address}; --resume runs the models that are missing") from error
    finally:
        client.close(timeout=_CONNECT_SECONDS)
