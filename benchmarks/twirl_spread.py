"""How far the shots that share a twirl widen the spread of the counts, and lower the coverage.

The built-in book's circuit is compiled for Fez, and every CZ is followed by a ZZ rotation. A twirl
gives each rotation a random sign. If the rate of good shots has the variance ρ·p(1 − p) between
twirls, then m shots a twirl multiply the variance of the counts by 1 + (m − 1)·ρ. The circuit has
no other noise, which would dilute ρ.
"""

import argparse
import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeFez
from scipy.special import ndtr, ndtri

import qcva_pl
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.support.display import records_table


def twirled_rate(circuit, objective, angle, rng):
    rough = QuantumCircuit(circuit.num_qubits)
    for gate in circuit.data:
        rough.append(gate)
        if gate.name == "cz":
            rough.rzz(angle * rng.choice([-1, 1]), *gate.qubits)
    return Statevector(rough).probabilities(objective)[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--twirls", type=int, default=100)
    parser.add_argument("--angle", type=float, default=0.02, help="in radians (default: 0.02)")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    compiled = Routed(qcva_pl.encode(qcva_pl.paper_case()).oracle, FakeFez(), None).compiled
    rows = []
    for power in (1, 4, 8):
        circuit = compiled.compact(power)
        rates = np.array(
            [
                twirled_rate(circuit, compiled.objective, options.angle, rng)
                for _ in range(options.twirls)
            ]
        )
        shared = rates.var(ddof=1) / (rates.mean() * (1 - rates.mean()))
        row = {"power": power, "CZ": circuit.count_ops()["cz"], "rho": f"{shared:.4f}"}
        for shots in (4, 16, 64, 256):
            coverage = 2 * ndtr(ndtri(0.95) / math.sqrt(1 + (shots - 1) * shared)) - 1
            row[f"{shots} shots"] = f"{coverage:.1%}"
        rows.append(row)
    print("Coverage of a 90% interval on one circuit's rate, by the shots of a twirl")
    print(records_table(rows))


if __name__ == "__main__":
    main()
