"""Running the independent parts of a study: here, in local processes, or on a Dask cluster."""

import os
import threading
import traceback
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from qcva_pl.errors import InputError, MissingExtraError, QcvaError
from qcva_pl.studies.parcels import Parcel
from qcva_pl.studies.parts import Part, Shelf
from qcva_pl.support import checks
from qcva_pl.support.orphans import end_with
from qcva_pl.support.threads import one_thread

Outcomes = Generator[tuple[int, Any], None, None]

_CONNECT_SECONDS = 10
# PennyLane records gates on one stack for the whole process, so its threads must take turns.
_TURN = threading.RLock()


@dataclass(frozen=True)
class Failure:
    """What a part gives in place of a result."""

    message: str
    bad_input: bool = False
    trace: str = ""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, QcvaError):
            return cls(str(error), isinstance(error, InputError | MissingExtraError))
        trace = "".join(traceback.format_exception(error))
        return cls(f"{type(error).__name__}: {error}", trace=trace)


@dataclass(frozen=True, kw_only=True)
class Workers:
    """Where a study runs. Its results, timings apart, are the same wherever that is.

    Args:
        jobs: The number of local processes.
        scheduler: In place of those, the address of a Dask scheduler whose workers have qcva_pl.
        keep: A folder for finished parts. A study that finds its parts there does not redo them.
        progress: Show a progress bar on standard error.
    """

    jobs: int = 1
    scheduler: str | None = None
    keep: str | os.PathLike[str] | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        checks.whole("jobs", self.jobs, 1, 1024)
        if self.scheduler is not None and self.jobs > 1:
            raise InputError(f"jobs = {self.jobs} has no meaning with a scheduler. Give only one.")

    def results(self, title: str, parts: Sequence[Part]) -> list[Any]:
        """Each part's result, in order. A failure is raised once all the others are finished.

        Args:
            title: The name of the work, for the progress bar and for errors.
            parts: The independent pieces of work, each a ``functools.partial``.
        """
        outcomes = self.outcomes(title, parts)
        for failure in (outcome for outcome in outcomes if isinstance(outcome, Failure)):
            error = (InputError if failure.bad_input else QcvaError)(f"{title}: {failure.message}")
            if failure.trace:
                error.add_note(failure.trace)
            raise error
        return outcomes

    def outcomes(self, title: str, parts: Sequence[Part]) -> list[Any]:
        """Each part's result or ``Failure``, in order.

        Args:
            title: The name of the work, for the progress bar and for errors.
            parts: The independent pieces of work, each a ``functools.partial``.
        """
        shelf = Shelf(None if self.keep is None else Path(self.keep))
        done = {place: kept for place, part in enumerate(parts) if (kept := shelf.get(part))}
        pending = {place: part for place, part in enumerate(parts) if place not in done}
        hidden = not (self.progress and parts)
        bar = tqdm(desc=title, total=len(parts), initial=len(done), disable=hidden, unit="part")
        with bar, closing(self._finished(pending)) as finished:
            for place, outcome in finished:
                if not isinstance(outcome, Failure):
                    outcome = shelf.put(parts[place], outcome)
                done[place] = outcome
                bar.update()
        return [done[place] for place in range(len(parts))]

    def _finished(self, parts: dict[int, Part]) -> Outcomes:
        if self.scheduler is not None and parts:
            yield from _on_cluster(parts, self.scheduler)
        elif self.jobs > 1 and len(parts) > 1:
            yield from _in_processes(parts, self.jobs)
        else:
            yield from ((place, _attempt(part)) for place, part in parts.items())


def _attempt(part: Callable[[], Any]) -> Any:
    try:
        with _TURN, one_thread():
            return part()
    except Exception as error:
        return Failure.of(error)


def _submitted(executor: Executor, parts: dict[int, Part]) -> Outcomes:
    """Outcomes as they arrive. An exception among them is the executor's, not the part's."""
    places = {executor.submit(_attempt, Parcel(part)): place for place, part in parts.items()}
    for future in as_completed(places):
        if future.cancelled():
            yield places[future], QcvaError("the cluster dropped this part before it finished.")
        else:
            yield places[future], future.exception() or future.result()


def _in_processes(parts: dict[int, Part], jobs: int) -> Outcomes:
    # Unlike the standard pool, loky's works from a notebook or a script with no main guard.
    from loky import get_reusable_executor

    def pool() -> Any:
        return get_reusable_executor(
            jobs, timeout=60, initializer=end_with, initargs=(os.getpid(),)
        )

    suspects = []
    try:
        for place, outcome in _submitted(pool(), parts):
            if isinstance(outcome, BrokenExecutor):
                suspects.append(place)
            else:
                yield place, _settled(outcome)
        # A process that dies takes all unfinished parts with it. Alone, each shows its own fate.
        for suspect in suspects:
            for place, outcome in _submitted(pool(), {suspect: parts[suspect]}):
                yield place, _settled(outcome)
    except BaseException:
        pool().shutdown(kill_workers=True)
        raise


def _on_cluster(parts: dict[int, Part], address: str) -> Outcomes:
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise MissingExtraError("A Dask scheduler", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the scheduler {address!r}: {error}.") from None
    with client:
        for place, outcome in _submitted(client.get_executor(pure=False), parts):
            yield place, _settled(outcome)


def _settled(outcome: Any) -> Any:
    if isinstance(outcome, BrokenExecutor):
        return Failure("its process died, perhaps for lack of memory.")
    return Failure.of(outcome) if isinstance(outcome, BaseException) else outcome
