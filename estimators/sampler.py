"""What estimators need from a source of counts, and the adapter for a plain function."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, Protocol

from qcva_pl.errors import InputError

# A Grover power; or, to calibrate readout, "bad" or "good" for objective wires all 0 or all 1.
Circuit = int | str
CountFunction = Callable[[int, int], int]  # (power, shots) -> good


class Request(NamedTuple):
    """Shots of one circuit of one part."""

    part: int
    circuit: Circuit
    shots: int

    @property
    def power(self) -> int:
        return self.circuit if isinstance(self.circuit, int) else 0

    @property
    def queries(self) -> int:
        return (2 * self.power + 1) * self.shots


class Sampler(Protocol):
    """Counts for a list of parts, each with an amplitude of its own.

    Attributes:
        batches: Whether one job can hold several requests.
    """

    batches: bool = True

    def sample_parts(self, requests: Sequence[Request], /) -> Sequence[int]:
        """The good shots for each request, from one job."""

    def part(self, number: int) -> Any:
        """What is known of a part, under the names that a plain function's attributes have."""

    def round_shots(self, requests: Sequence[Request], /) -> Sequence[int]:
        """The shot counts, no larger, that fit into one job."""
        return [request.shots for request in requests]

    def next_stored(self) -> Sequence[Request]:
        """The next job that an earlier attempt paid for, which comes before any new one."""
        return ()

    def stored_parts(self) -> Collection[int]:
        """The parts with stored counts that a run must take in before it may end."""
        return ()


class OneCircuit(Sampler):
    """A function ``(power, shots) -> good`` as a list of one part.

    Args:
        resumes: Offer the jobs in the function's journal, whatever is asked for. They need not
            all be this run's, so it may end before they do.
    """

    def __init__(self, function: CountFunction, resumes: bool = False) -> None:
        if not callable(function):
            raise InputError(
                f"sampler must be a callable (power, shots) -> good, not {function!r}."
            )
        self._function: Any = function
        self._resumes = resumes and hasattr(function, "next_stored")
        self.batches = hasattr(function, "sample_batch")

    def sample_parts(self, requests: Sequence[Request], /) -> Sequence[int]:
        if len(requests) == 1:
            return [self._function(*requests[0][1:])]
        return self._function.sample_batch([request[1:] for request in requests])

    def part(self, number: int) -> object:
        return self._function

    def round_shots(self, requests: Sequence[Request], /) -> Sequence[int]:
        if not hasattr(self._function, "round_shots"):
            return super().round_shots(requests)
        return self._function.round_shots([request[1:] for request in requests])

    def next_stored(self) -> Sequence[Request]:
        return self._function.next_stored() if self._resumes else ()
