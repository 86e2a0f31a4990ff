"""Where each part of a run sits on its device, and moving it when its qubits fail it."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.circuits.reference import SMALL_ANGLES, References
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import Contrast
from qcva_pl.estimators.sampler import Checked, Circuit
from qcva_pl.hardware.executor import TYPICAL_POWER, Executor
from qcva_pl.hardware.jobs.job import Layout
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.services.remote import Remote

# Any amplitude at which no angle is special shows how the references are compiled.
_SOME_AMPLITUDE = 0.3
# A move costs all that was learnt of the noise. So the loss of contrast at a typical power must
# have grown by this factor and a slight loss besides, and be this many times that elsewhere.
_MUCH_WORSE, _SLIGHT_LOSS, _FAR_BETTER = 2.0, 0.05, 1.5


@dataclass(frozen=True)
class Site:
    """A device, whatever its kind, as a run sees it.

    Attributes:
        place: Makes the executor for an oracle on a layout, or on the best one given None.
        remote: The service that runs the jobs, unless the executors do so themselves.
        layout: The qubits that the user chose.
        spare_qubits: Whether ``layout`` may name more qubits than an oracle has wires.
        one_shot_count: Whether all the circuits of a job must have the same shots.
        paid: Whether shots may cost money.
    """

    place: Callable[[Oracle, Sequence[int] | None], Executor]
    remote: Remote | None = None
    layout: Layout = None
    spare_qubits: bool = False
    one_shot_count: bool = False
    paid: bool = False


class Placement:
    """The executor of each part. Parts keep to the journal's layouts for as long as those work."""

    def __init__(self, oracles: Sequence[Oracle], site: Site, journal: Journal) -> None:
        self.oracles, self.site, self._journal = tuple(oracles), site, journal
        self._searched: dict[int, Contrast] = {}
        self._executors: dict[int, Executor] = {}
        self._references = cache(self._find_references)
        self._reference = lru_cache(maxsize=2 * len(oracles))(self._place_reference)
        # A part whose layout has failed is placed anew only if it needs more shots.
        self._displaced: dict[int, Layout] = {}
        for part, oracle in enumerate(oracles):
            chosen = site.layout
            if chosen and site.spare_qubits:
                chosen = chosen[: len(oracle.all_wires)]
            earlier = journal.layouts(part) if journal.parts == len(oracles) else []
            if earlier and earlier[-1]:
                self._resume(part, chosen, earlier)
            else:
                self._executors[part] = site.place(oracle, chosen)

    def __getitem__(self, part: int) -> Executor:
        if part not in self._executors:
            self._executors[part] = self.site.place(self.oracles[part], self._displaced[part])
        return self._executors[part]

    @property
    def executors(self) -> list[Executor]:
        return [self[part] for part in range(len(self.oracles))]

    @property
    def source(self) -> str:
        """Where the counts come from. Of the parts' labels, the longest says the most."""
        if self.site.remote:
            return self.site.remote.source
        return max((executor.source for executor in self.executors), key=len)

    @property
    def noisy(self) -> bool:
        return self.site.paid or any(executor.noisy for executor in self.executors)

    def has_reference(self, part: int) -> bool:
        """Whether a part has references that meet the same gates as its own circuits."""
        return self._references(self[part])[1]

    def reference(self, part: int, amplitude: float) -> Oracle:
        """A part's reference, for the wires that the part has on the device."""
        if (references := self._references(self[part])[0]) is None:
            raise InputError(f"No reference circuit can be made for part {part + 1}.")
        return references.at(amplitude)

    def running(self, part: int, circuit: Circuit) -> tuple[Executor, Circuit]:
        """The executor that runs a part's circuit, and which of its own circuits that is."""
        if isinstance(circuit, Checked) and circuit.reference is not None:
            return self._reference(part, self[part], circuit.reference), Checked(circuit.power)
        return self[part], circuit

    def working_layouts(self) -> tuple[Layout, ...]:
        """The layouts for the next job, after moving any part whose qubits have failed it."""
        newest = self.site.remote.newest_contrasts(self.executors) if self.site.remote else {}
        for part, contrast in newest.items():
            if contrast is None:
                del self._executors[part]
                self._displaced[part] = None
            elif part not in self._displaced and (better := self._much_better(part, contrast)):
                self._executors[part] = better
                self._warn_of_move(part, "The qubits that {} used have become much worse")
        for part in list(self._displaced):
            self._warn_of_move(part, "A qubit or a coupler that {} used is out of service")
            del self._displaced[part]
        return tuple(executor.layout for executor in self.executors)

    def _much_better(self, part: int, now: Contrast) -> Executor | None:
        """The part elsewhere, if its qubits have become much worse and others are far better."""
        loss = _loss(now)
        if loss < _MUCH_WORSE * _loss(self._first_contrast(part)) + _SLIGHT_LOSS:
            return None
        if self._searched.get(part) == now:  # a search takes seconds, and would find the same
            return None
        self._searched[part], best = now, self.site.place(self.oracles[part], None)
        return best if _FAR_BETTER * _loss(best.expected_contrast) < loss else None

    def _first_contrast(self, part: int) -> Contrast | None:
        """What was predicted when the part came to its qubits, perhaps in an earlier process."""
        *_, last = None, *self._journal
        stored = None
        if last and last.layouts[part] == self[part].layout:
            stored = (last.contrasts or self._journal.first_contrasts)[part]
        return stored or self[part].expected_contrast

    def _warn_of_move(self, part: int, reason: str) -> None:
        which = f"part {part + 1}" if len(self.oracles) > 1 else "the run"
        warnings.warn(
            f"{reason.format(which)}, so it goes on with the qubits "
            f"{list(self[part].layout or ())}. Its counts so far are kept, and the noise there "
            "is learnt afresh.",
            QcvaWarning,
            stacklevel=3,
        )

    def _find_references(self, own: Executor) -> tuple[References | None, bool]:
        """With whether they compile alike. If not, they still serve a run that has had to move."""
        found = None
        for angle in SMALL_ANGLES if own.checks else ():
            if references := References.of(own.oracle, angle):
                if self._compiles_alike(own, references.at(_SOME_AMPLITUDE)):
                    return references, True
                found = references
        return found, False

    def _compiles_alike(self, own: Executor, reference: Oracle) -> bool:
        if not own.layout or not own.compiled:
            return True
        compiled = self.site.place(reference, own.layout).compiled
        return compiled is not None and compiled.entanglers() == own.compiled.entanglers()

    def _place_reference(self, part: int, own: Executor, amplitude: float) -> Executor:
        return self.site.place(self.reference(part, amplitude), own.layout)

    def _resume(self, part: int, chosen: Layout, earlier: list[Layout]) -> None:
        elsewhere = None if chosen in earlier else chosen
        try:
            self._executors[part] = self.site.place(self.oracles[part], earlier[-1])
        except InputError:
            self._displaced[part] = elsewhere
            return
        if elsewhere:
            raise InputError(
                f"The journal's jobs ran on the layout {list(earlier[-1] or ())}, not "
                f"{list(elsewhere)}. Leave the layout out to resume them."
            )


def _loss(contrast: Contrast | None) -> float:
    return -math.log(contrast.at(TYPICAL_POWER)) if contrast else math.inf
