"""Slow work that test after test would repeat, and that only test_qiskit.py is about."""

from functools import cache

from qiskit_ibm_runtime.utils import converters

from qcva_pl.hardware.backends import accounts
from qcva_pl.hardware.compilation import routed

_COMPILED, _FAKES = {}, {}
# The client converts the date of each figure, whenever it reads a calibration.
_local_time = cache(converters.utc_to_local)


def reuse_compilation(patch):
    """Load each fake backend once, and compile an oracle once for each calibration and layout."""
    compile_oracle, find_backend = routed.compile_oracle, accounts._backend

    def compiled(oracle, processor, layout):
        key = _gates(oracle), _calibration(processor), layout and tuple(layout)
        if key not in _COMPILED:
            _COMPILED[key] = compile_oracle(oracle, processor, layout)
        return _COMPILED[key]

    def backend(name):
        if not (isinstance(name, str) and name.startswith("fake_")):
            return find_backend(name)
        if name not in _FAKES:
            _FAKES[name] = find_backend(name)
        return _FAKES[name]

    patch.setattr(routed, "compile_oracle", compiled)
    patch.setattr(accounts, "_backend", backend)
    patch.setattr(converters, "utc_to_local", _local_time)


def _gates(oracle):
    gates = tuple((gate.name, gate.wires, *map(float, gate.data)) for gate in oracle.preparation)
    return gates, tuple(oracle.all_wires), tuple(oracle.objective), oracle.work_wire, oracle.echo


def _calibration(processor):
    target = processor.target
    gates = tuple(
        (name, qubits, *((known.error, known.duration) if known else ()))
        for name in sorted(target)
        for qubits, known in target[name].items()
    )
    decay = tuple(map(processor.decay_rates, range(target.num_qubits)))
    return processor.name, processor.twirls, processor.lattice, gates, decay
