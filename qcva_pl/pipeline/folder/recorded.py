"""The counts in a table or a run folder, with what is known of the circuits behind them."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.errors import InputError
from qcva_pl.estimators import Round
from qcva_pl.estimators.sampler import Checked
from qcva_pl.hardware import Recording
from qcva_pl.hardware.jobs.job import Layout
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.pipeline.folder.names import ENCODING, JOURNAL, MANIFEST, ORACLE, RECORDING
from qcva_pl.support import checks


@dataclass(frozen=True)
class RecordedCircuit:
    """One circuit's counts.

    Attributes:
        amplitude: The true one, for the supervised calibration and for scoring, if known.
        weight: What its amplitude is multiplied by in that of the whole book.
    """

    recording: Recording
    amplitude: float | None
    floor: float
    weight: float = 1.0


@dataclass(frozen=True)
class Recorded:
    """One circuit's counts, or those of each circuit of a split run.

    Attributes:
        scale: The CVA of an amplitude of 1, if the circuits price a book.
        notes: What a reader must know about which counts these are.
    """

    circuits: tuple[RecordedCircuit, ...]
    scale: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def amplitude(self) -> float | None:
        """The true amplitude of the whole, if known."""
        if any(circuit.amplitude is None for circuit in self.circuits):
            return None
        return sum(circuit.weight * (circuit.amplitude or 0) for circuit in self.circuits)

    @classmethod
    def load(
        cls, path: Path, readout: Path | None, amplitude: float | None, floor: float | None
    ) -> "Recorded":
        """Read a table or a run folder. What is given overrides what the folder holds."""
        if amplitude is not None:
            checks.number("amplitude", amplitude, above=0, most=1)
        if floor is not None:
            checks.number("floor", floor, least=0, most=1)
        if not path.is_dir():
            floor = 0.5 if floor is None else floor
            return cls((RecordedCircuit(Recording.load(path, readout), amplitude, floor),))
        if not (path / MANIFEST).exists():
            raise InputError(f"{path} has no {MANIFEST}, so it is not a run folder.")

        def circuit(recording: Recording, oracle: Oracle, weight: float = 1.0) -> RecordedCircuit:
            own_floor = 0.5 ** len(oracle.objective) if floor is None else floor
            return RecordedCircuit(
                recording, amplitude or oracle.exact_amplitude(), own_floor, weight
            )

        encoding = Encoding.load(path) if (path / ENCODING).exists() else None
        if (path / RECORDING).exists():
            scan = circuit(Recording.load(path / RECORDING, readout), Oracle.load(path / ORACLE))
            return cls((scan,), encoding.scale if encoding else None)
        if readout is not None:
            raise InputError(f"--readout applies to a recording, and {path} has no {RECORDING}.")
        journal = Journal(path / JOURNAL)
        if encoding is None or not encoding.scale or not journal.answered_calls:
            raise InputError(f"{path} holds no counts of a CVA yet.")
        if amplitude and len(encoding.parts) > 1:
            raise InputError(f"--amplitude is one circuit's, but {path} holds a split run.")
        circuits = tuple(
            circuit(_recording_from(journal, number), part.oracle, part.scale / encoding.scale)
            for number, part in enumerate(encoding.parts)
            if part.scale
        )
        return cls(circuits, encoding.scale, _notes(journal, len(encoding.parts)))


def _recording_from(journal: Journal, part: int) -> Recording:
    """A part's counts so far, from the one layout on which it has spent most."""
    rounds: dict[Layout, list[Round]] = defaultdict(list)
    for job in journal:
        for sent, (shots, good) in zip(job.circuits, job.counts or (), strict=False):
            # Readout probes and references say nothing of the part's amplitude.
            is_own = sent.circuit in (sent.power, Checked(sent.power))
            if sent.part == part and is_own and shots:
                rounds[job.layouts[part]].append(Round(sent.power, shots, good))
    # Every replay starts at power 0.
    usable = [batches for batches in rounds.values() if any(b.power == 0 for b in batches)]
    if not usable:
        raise InputError(f"{journal.path} holds no counts yet for circuit {part + 1}.")
    batches = max(usable, key=lambda batches: sum(batch.queries for batch in batches))
    return Recording(batches, source=journal.header["device"])


def _notes(journal: Journal, parts: int) -> tuple[str, ...]:
    notes = {
        f"The run has {parts} circuits. Each is estimated alone, and any calibration shown is "
        "that of the largest.": parts > 1,
        "Only the CVA's counts are replayed, not the DVA's.": journal.parts > parts,
        "The run moved to other qubits, so only one layout's counts are replayed.": any(
            len(journal.layouts(part)) > 1 for part in range(parts)
        ),
    }
    return tuple(note for note, applies in notes.items() if applies)
