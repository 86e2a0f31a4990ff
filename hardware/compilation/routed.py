"""The part of an executor that fits an oracle to a Qiskit backend."""

from collections.abc import Sequence
from functools import cached_property

from qiskit.providers import BackendV2

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.compilation.compiled import Compiled, compile_oracle
from qcva_pl.hardware.compilation.processor import Processor
from qcva_pl.hardware.executor import Executor, within_width


class Routed(Executor):
    """Checks the width at once, and compiles only when a circuit is first needed."""

    def __init__(self, oracle: Oracle, backend: BackendV2, layout: Sequence[int] | None) -> None:
        self._processor = Processor(backend.target, backend.name)
        self._layout = layout
        if layout is None:
            self.oracle = within_width(oracle, self._processor.width, backend.name)
        else:
            self.oracle = within_width(oracle, len(layout), f"the layout {list(layout)}")
            self._processor.check(layout, len(self.oracle.all_wires))

    @cached_property
    def compiled(self) -> Compiled:
        return compile_oracle(self.oracle, self._processor, self._layout)
