"""The part of an executor that fits an oracle to a Qiskit backend."""

import math
from collections.abc import Sequence
from functools import cached_property

from qiskit.providers import BackendV2

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.estimators import Contrast
from qcva_pl.hardware.compilation.compiled import Compiled, compile_oracle
from qcva_pl.hardware.compilation.processor import Processor
from qcva_pl.hardware.executor import TYPICAL_POWER, Executor, within_width

# No estimate is possible at such a loss, and a far greater one would round the contrast to zero.
_TOTAL_LOSS = 20.0


class Routed(Executor):
    """Checks the width at once, and compiles only when a circuit is first needed."""

    def __init__(
        self, oracle: Oracle, backend: BackendV2 | Processor, layout: Sequence[int] | None
    ) -> None:
        self._processor: Processor = (
            backend if isinstance(backend, Processor) else Processor(backend.target, backend.name)
        )
        self._layout = layout
        self.max_qubits = self._processor.width
        if layout is None:
            self.oracle = within_width(oracle, self._processor.width, backend.name)
        else:
            self.oracle = within_width(oracle, len(layout), f"the layout {list(layout)}")
            self._processor.check(layout, len(self.oracle.all_wires))

    @cached_property
    def compiled(self) -> Compiled:
        return compile_oracle(self.oracle, self._processor, self._layout)

    @property
    def expected_contrast(self) -> Contrast:
        return self._contrast(self.compiled)

    def contrast_on(self, processor: Processor) -> Contrast | None:
        """What a newer calibration predicts, or None if it has withdrawn a qubit or a coupler."""
        layout = self.compiled.layout
        before, now = (
            set(each.lattice.among(layout).edges) for each in (self._processor, processor)
        )
        if before - now or processor.broken_qubits.intersection(layout):
            return None
        return self._contrast(self.compiled.recalibrated(processor))

    def _contrast(self, compiled: Compiled) -> Contrast:
        initial = compiled.cost(0)
        step = (compiled.cost(TYPICAL_POWER) - initial) / TYPICAL_POWER
        initial, step = min(initial, _TOTAL_LOSS), min(step, _TOTAL_LOSS)
        return Contrast(
            c0=math.exp(step / 2 - initial),
            tau=2 / step if step else math.inf,
            floor=0.5 ** len(self.oracle.objective),
        )
