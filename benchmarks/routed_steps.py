"""Routed Grover steps under a Heron's noise model: size, predicted and simulated loss, and time.

    python benchmarks/routed_steps.py [--backend fake_marrakesh] [--books 4] [--swaps]

The circuits are those of random books of one date, like the parts of a split run. A loss is −log of
the contrast that one step leaves. The simulated one is fitted to the exact rates at powers 0 to 15.
--swaps adds the general router, which moves wires by swaps, on the same circuits.
"""

import argparse
import itertools
import time
import warnings

import numpy as np
from scipy.optimize import least_squares

import qcva_pl
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.compilation.compiled import compile_with_swaps
from qcva_pl.hardware.compilation.sizes import route
from qcva_pl.hardware.noise import noise_profile
from qcva_pl.hardware.simulators.channels import Channels
from qcva_pl.hardware.simulators.noisy_outcomes import NoisyOutcomes
from qcva_pl.studies.books import random_case
from qcva_pl.support.display import records_table

POWERS, WIDTHS, MAX_TERMS = np.arange(16), range(3, 8), 16
# The share of idle faults that count was fitted on books with lower seeds.
FIRST_BOOK = 4000


def oracles(wires, count):
    settings = {
        "max_qubits": wires - 1,
        "tolerance": 1e-4,
        "terms": min(2 ** (wires - 1), MAX_TERMS),
    }
    seeds = itertools.count(FIRST_BOOK + 100 * wires)
    encodings = (qcva_pl.encode(random_case(seed, dates=1), **settings) for seed in seeds)
    found = (e.oracle for e in encodings if e.scale and len(e.oracle.wires) == wires)
    return itertools.islice(found, count)


def simulated_loss(compiled, oracle):
    chances = NoisyOutcomes(compiled, Channels(compiled))
    rates = np.array([chances(power)[-1] for power in POWERS.tolist()])

    def misfit(x):
        initial, step, angle, floor = x
        ideal = np.sin((2 * POWERS + 1) * angle) ** 2
        return floor + np.exp(-initial - step * POWERS) * (ideal - floor) - rates

    angle = np.arcsin(np.sqrt(oracle.exact_amplitude()))
    return least_squares(misfit, [0.05, 0.1, angle, 0.5]).x[1]


def measure(oracle, device, profile, swaps):
    start = time.process_time()
    executor = route(oracle, device)
    loss = simulated_loss(executor.compiled, oracle)
    cnots = sum(gate.name == "CZ" for gate in oracle.marking)
    row = {
        "cpu_s": time.process_time() - start,
        "cnots": oracle.cnots()[1],
        "routed_cz": executor.compiled.steps[0].num_nonlocal_gates(),
        "simulated": loss,
        "expected": 2 / executor.expected_contrast.tau,
        "profile": profile.step_loss(len(oracle.wires), cnots),
    }
    if swaps:
        general = compile_with_swaps(oracle, executor.compiled.processor)
        row["swaps_cz"] = general.steps[0].num_nonlocal_gates()
        row["swaps_loss"] = simulated_loss(general, oracle)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="fake_marrakesh")
    parser.add_argument("--books", type=int, default=4, help="for each width")
    parser.add_argument("--swaps", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", qcva_pl.QcvaWarning)

    device = IBMDevice(options.backend)
    profile, medians, rows = noise_profile(device), [], []
    for wires in WIDTHS:
        found = [measure(o, device, profile, options.swaps) for o in oracles(wires, options.books)]
        columns = {key: float(np.median([row[key] for row in found])) for key in found[0]}
        medians.append({"wires": wires, **columns})
        rows += found
    print(f"Medians of {options.books} books a width, on {profile.name}\n{records_table(medians)}")
    for key in ("expected", "profile"):
        low, middle, high = np.percentile(
            [row[key] / row["simulated"] for row in rows], [0, 50, 100]
        )
        print(f"{key} / simulated: median {middle:.2f}, from {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main()
