"""What estimators need from a source of counts, and the adapter for a plain function."""

from collections.abc import Callable, Collection, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple, Protocol

from qcva_pl.errors import InputError
from qcva_pl.estimators.result import Round


class Checked(NamedTuple):
    """Q^k A with its loader undone at the end, and with every wire read.

    That leaves the objective wires as they were. A shot is *clean* if all the other wires, the
    checks, read 0. Most shots with no fault are clean, and most with one are not.

    Attributes:
        reference: If given, the circuit is the part's reference: the same loader, gates and
            qubits, with its rotations set to give this known amplitude.
    """

    power: int
    reference: float | None = None


class Outcomes(NamedTuple):
    """A sampler's answer for a checked circuit: its good shots, and its clean ones of each kind."""

    good: int
    clean_good: int
    clean_bad: int


# A Grover power, whose circuit reads the objective wires alone; a checked circuit; or, to calibrate
# readout, "bad" or "good" for objective wires all 0 or all 1.
Circuit = int | Checked | str
Answer = int | Outcomes
CountFunction = Callable[[int, int], int]  # (power, shots) -> good


class Request(NamedTuple):
    """Shots of one circuit of one part."""

    part: int
    circuit: Circuit
    shots: int

    @property
    def power(self) -> int:
        if isinstance(self.circuit, Checked):
            return self.circuit.power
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

    def sample_parts(self, requests: Sequence[Request], /) -> Sequence[Answer]:
        """The good shots or the outcomes for each request, from one job."""

    def part(self, number: int) -> Any:
        """What is known of a part, under the names that a plain function's attributes have.

        A part that runs checked circuits also has ``checks``, the number of its check wires, and
        ``has_reference``, which says whether a reference can be made for it.
        """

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

    def sample_parts(self, requests: Sequence[Request], /) -> Sequence[Answer]:
        if any(isinstance(request.circuit, Checked) for request in requests):
            return self._function.sample_requests(requests)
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


class StoredRounds(Sampler):
    """Counts that exist, as stored jobs that go ever deeper."""

    def __init__(self, rounds: Sequence[Round]) -> None:
        depths = sorted({batch.power.bit_length() for batch in rounds})
        self._jobs = [[b for b in rounds if b.power.bit_length() == depth] for depth in depths]

    def sample_parts(self, requests: Sequence[Request], /) -> Sequence[Answer]:
        return [batch.good for batch in self._jobs.pop(0)]

    def part(self, number: int) -> object:
        return SimpleNamespace(source="counts that were given, each used once")

    def next_stored(self) -> Sequence[Request]:
        return [Request(0, batch.power, batch.shots) for job in self._jobs[:1] for batch in job]

    def stored_parts(self) -> Collection[int]:
        return [0] if self._jobs else []
