"""A small Heron, cut from IBM's snapshot of Fez, behind both stand-in services.

It keeps its jobs in a folder, which outlives a process that is killed.
"""

import json
import math
import time
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np
import requests
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeFez

TOKEN = "not-a-real-token"
BACKEND = "ibm_heron"
# A row of eight, with the two qubits that hang from its fourth and its last.
_QUBITS = {qubit: number for number, qubit in enumerate([*range(8), 16, 17])}
WIDTH = len(_QUBITS)
_RETURNED = {
    "short": lambda shots: shots // 2,
    "surplus": lambda shots: shots + 50,
    "mitigated": lambda shots: shots - max(shots // 100, 1),
}


class HttpError(Exception):
    def __init__(self, status, message):
        super().__init__(message)
        self.status = status


class Processor:
    """Runs jobs without noise.

    Attributes:
        fates: What befalls each coming job: done (the default), failed, mute (failed, with no
            report), cancelled, empty, short, surplus, mitigated, queued, unsent, refused, or,
            though it is accepted, unacknowledged, gateway (an error 502) or unlisted as well.
        drops: How many of the coming polls lose the connection.
        dead: The couplers that are out of service. A job that uses one is refused.
        errors: New errors for single qubits, by ``("sx", qubit)`` or ``("readout", qubit)``.
        most_shots: The most shots that a job may have in all.
        pace: What the seconds of IBM's rule of thumb are multiplied by in the bill.
        drift: What the gate errors of the snapshot are multiplied by.
        mixes_shots: Whether an IBM job may have several shot counts, as it once could.
        shows_inner_jobs: Whether Q-CTRL names the IBM jobs that it starts.
        on_event: Called with "sending", "accepted" and "polling".
    """

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self.fates, self.drops, self.on_event = [], 0, lambda event: None
        self.dead, self.errors, self.drift = [], {}, 1.0
        self.most_shots, self.pace = 10_000_000, 1.0
        self.mixes_shots = self.shows_inner_jobs = False
        self.circuits = []

    @property
    def jobs(self):
        return [json.loads(path.read_text()) for path in sorted(self.folder.iterdir())]

    @property
    def listed(self):
        return [job for job in self.jobs if job["fate"] != "unlisted"]

    @property
    def shots(self):
        return sum(sum(job["shots"]) for job in self.jobs)

    @property
    def seconds(self):
        return sum(billed(job) for job in self.jobs if job["fate"] != "queued")

    def configuration(self):
        return json.loads(_snapshot())["configuration"]

    def properties(self):
        properties = json.loads(_snapshot())["properties"]
        for gate in properties["gates"]:
            for parameter in gate["parameters"]:
                if parameter["name"] == "gate_error":
                    dead = set(gate["qubits"]) in map(set, self.dead)
                    parameter["value"] = 1 if dead else min(parameter["value"] * self.drift, 1)
                    if (key := (gate["gate"], *gate["qubits"])) in self.errors:
                        parameter["value"] = self.errors[key]
        for qubit, parameters in enumerate(properties["qubits"]):
            for parameter in parameters:
                if parameter["name"] == "readout_error":
                    parameter["value"] = self.errors.get(("readout", qubit), parameter["value"])
        return properties

    def accept(self, pubs, routed, **details):
        self.on_event("sending")
        fate, number = self.fates.pop(0) if self.fates else "done", len(self.jobs) + 1
        if fate == "unsent":
            raise requests.ConnectionError("no route to host")
        if fate == "refused":
            raise HttpError(403, "The instance has used up its time")
        circuits, shots = [pub[0] for pub in pubs], [pub[-1] for pub in pubs]
        qubits = sorted({qubit for circuit in _distinct(circuits) for qubit in _used(circuit)})
        self._check(circuits, shots, routed)
        self.circuits += circuits
        job = {"id": f"job-{number:03}", "fate": fate, "shots": shots, "created": time.time()}
        job["seconds"] = math.ceil(self.pace * (2 + 255e-6 * sum(shots)))
        if job["seconds"] > (details.get("max_execution_time") or math.inf):
            job |= {"fate": "overtime", "seconds": details["max_execution_time"]}
        job["counts"] = []
        for _, repeats in groupby(pubs, key=lambda pub: id(pub[0])):
            repeats = list(repeats)
            returned = [_RETURNED.get(fate, int)(pub[-1]) for pub in repeats]
            seed = 1_000_003 * (1000 * number + len(job["counts"]))
            job["counts"] += _sampled(repeats[0][0], returned, seed)
        self.save(job | {"qubits": qubits} | details)
        self.on_event("accepted")
        if fate == "gateway":
            raise HttpError(502, "Bad gateway")
        if fate in ("unacknowledged", "unlisted"):
            raise requests.ConnectionError("connection reset")
        return job["id"]

    def save(self, job):
        (self.folder / job["id"]).write_text(json.dumps(job))

    def finish(self):
        """Let every job that is waiting come to its end."""
        for job in self.jobs:
            if job["fate"] == "queued":
                self.save(job | {"fate": "done"})

    def poll(self, job_id):
        self.on_event("polling")
        if self.drops:
            self.drops -= 1
            raise requests.ConnectionError(f"connection reset; Authorization: {TOKEN}")
        return next((job for job in self.jobs if job["id"] == job_id), None)

    def _check(self, circuits, shots, routed):
        if routed and len(set(shots)) > 1 and not self.mixes_shots:
            raise HttpError(400, f"All circuits must have the same shots, not {shots}")
        if sum(shots) > self.most_shots:
            raise HttpError(400, f"{sum(shots)} executions are too many")
        if len(circuits) > self.configuration()["max_experiments"]:
            raise HttpError(400, f"{len(circuits)} circuits are too many")
        for circuit in _distinct(circuits) if routed and self.dead else ():
            for gate in circuit.data:
                if gate.name != "barrier" and _places(circuit, gate) in map(set, self.dead):
                    raise HttpError(400, f"{_places(circuit, gate)} is out of service")


def billed(job):
    """The seconds that a job cost. Those that releases stored do not say."""
    return job.get("seconds", 2)


def _places(circuit, gate):
    return {circuit.find_bit(qubit).index for qubit in gate.qubits}


def _used(circuit):
    gates = (gate for gate in circuit.data if gate.name in ("cz", "rzz", "measure"))
    return set().union(*(_places(circuit, gate) for gate in gates))


def _sampled(circuit, shots, seed):
    """The counts of each repeat of a circuit, dealt out from one simulation."""
    found = AerSimulator().run(circuit, shots=sum(shots), seed_simulator=seed).result().get_counts()
    outcomes, rng = sorted(found), np.random.default_rng(seed)
    left = np.array([found[outcome] for outcome in outcomes])
    for some in shots:
        left -= (dealt := rng.multivariate_hypergeometric(left, some))
        yield {outcome: n for outcome, n in zip(outcomes, dealt.tolist(), strict=True) if n}


def _distinct(circuits):
    return {id(circuit): circuit for circuit in circuits}.values()


@cache
def _snapshot():
    def cut(places):
        return [[_QUBITS[q] for q in place] for place in places if set(place) <= _QUBITS.keys()]

    whole, measured = (
        json.loads((Path(FakeFez.dirname) / name).read_text())
        for name in (FakeFez.conf_filename, FakeFez.props_filename)
    )
    gates = {
        g["name"]: g | {"coupling_map": cut(g.get("coupling_map", []))} for g in whole["gates"]
    }
    del gates["reset"]
    for fractional, like in {"rzz": "cz", "rx": "sx"}.items():
        gates[fractional] = gates[like] | {"name": fractional, "parameters": ["theta"]}
    pulses = ("channels", "coords", "meas_map", "qubit_channel_mapping", "hamiltonian")
    configuration = {key: value for key, value in whole.items() if key not in pulses} | {
        "backend_name": BACKEND,
        "n_qubits": WIDTH,
        "open_pulse": False,
        "coupling_map": cut(whole["coupling_map"]),
        "gates": list(gates.values()),
        "basis_gates": list(gates),
        "supported_instructions": [*gates, "delay", "measure", "reset"],
    }
    properties = measured | {
        "backend_name": BACKEND,
        "qubits": [measured["qubits"][qubit] for qubit in _QUBITS],
        "gates": [g | {"qubits": q} for g in measured["gates"] for q in cut([g["qubits"]])],
        "general": [],
        "general_qlists": [],
    }
    return json.dumps({"configuration": configuration, "properties": properties})
