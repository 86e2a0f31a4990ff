"""One book on several devices. Noise makes the self-calibrating estimator the default."""

import pennylane as qml

from qcva_pl import studies

depolarise = qml.noise.partial_wires(qml.DepolarizingChannel, 0.001)
noise = qml.NoiseModel({qml.noise.op_in(["CNOT", "CZ"]): depolarise})
# With the ibm extra, a processor's noise model such as "fake_fez" can be one of them.
devices = {
    "default": "default.qubit",
    "lightning": qml.device("lightning.qubit"),
    "depolarising": qml.add_noise(qml.device("default.mixed", wires=5), noise),
}

# One run is a quick look. Twenty would show how far the errors vary, and whether intervals hold.
table = studies.compare(devices=devices, runs=1, max_queries=20_000, max_power=8)
print(table[["device", "estimator", "cva", "rms_error", "queries", "source"]].to_string())
