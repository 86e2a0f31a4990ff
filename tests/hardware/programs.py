"""IBM's two programs that sample: "sampler" for the old client, "executor" for the current one."""

import json
import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder


class Encoder(RuntimeEncoder):
    """The client's encoder, which here writes a circuit once for all its repeats."""

    def __init__(self, **options):
        super().__init__(**options)
        self._written = {}

    def default(self, value):
        if not isinstance(value, QuantumCircuit):
            return super().default(value)
        if id(value) not in self._written:
            # The circuit is kept too, so that no other takes its id.
            self._written[id(value)] = value, super().default(value)
        return self._written[id(value)][1]


class _Decoder(RuntimeDecoder):
    """The reverse, under which repeats are one and the same object."""

    def __init__(self, **options):
        super().__init__(**options)
        self._read = {}

    def object_hook(self, value):
        if value.get("__type__") != "QuantumCircuit":
            return super().object_hook(value)
        if (text := value["__value__"]) not in self._read:
            self._read[text] = super().object_hook(value)
        return self._read[text]


def decoded(program, text):
    """A request's circuits with the shots that will be billed, and what else the job keeps.

    A circuit that is swept over several parameter values is listed once for each.
    """
    if program == "sampler":
        params = json.loads(text, cls=_Decoder)
        options = params["options"]
        twirls, each = _twirled(params["pubs"][0][-1], options.get("twirling", {}))
        pubs = [
            (pub[0], None, math.prod(_twirled(pub[-1], options.get("twirling", {}))))
            for pub in params["pubs"]
        ]
        return pubs, {"options": options, "twirls": twirls, "shots_a_twirl": each}
    from qiskit_ibm_runtime.quantum_program.params_converters import (
        QUANTUM_PROGRAM_PARAMS_CONVERTERS,
    )

    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[json.loads(text)["schema_version"]]
    job, _ = converter.decoder(converter.model.model_validate_json(text))
    pubs, flips, sweeps = [], [], []
    for item in job.items:
        if hasattr(item, "samplex"):  # one random twirl stands for all
            twirls, *sweep = item.shape
            values = (
                {"parameter_values": item.samplex_arguments["parameter_values"][0]} if sweep else {}
            )
            drawn = item.samplex.finalize().sample(
                values, num_randomizations=1, rng=len(pubs), max_workers=1
            )
            circuit = item.circuit.assign_parameters(drawn["parameter_values"][0])
            flips.append(drawn["measurement_flips.c"].tolist())
        else:
            twirls, sweep = 1, list(item.shape)
            circuit = item.circuit.assign_parameters(item.circuit_arguments[0] if sweep else [])
            flips.append(None)
        pubs += [(circuit, None, job.shots * twirls)] * math.prod(sweep)
        sweeps.append(sweep)
    return pubs, {
        "options": job.passthrough_data["post_processor"]["options"],
        "passthrough": job.passthrough_data,
        "flips": flips,
        "sweeps": sweeps,
        "twirls": twirls,
        "shots_a_twirl": job.shots,
    }


def sampler_result(job):
    readings = [BitArray.from_counts(c, num_bits=len(next(iter(c)))) for c in job["counts"]]
    return PrimitiveResult([PubResult(DataBin(c=bits)) for bits in readings], {"version": 2})


def result_text(job):
    if job.get("program") != "executor":
        return json.dumps(sampler_result(job), cls=RuntimeEncoder)
    from ibm_quantum_schemas.executor.version_2_0 import models

    items, counts = [], iter(job["counts"])
    sweeps = job.get("sweeps", [[]] * len(job["flips"]))
    for flip, sweep in zip(job["flips"], sweeps, strict=True):
        bits = np.array([_bits(next(counts)) for _ in range(math.prod(sweep))])
        arrays = {"c": bits if sweep else bits[0]}
        if flip:
            arrays = {"c": arrays["c"][None], "measurement_flips.c": np.array(flip)}
        tensors = {name: models.CompressedTensorModel.from_numpy(a) for name, a in arrays.items()}
        items.append(models.QuantumProgramResultItemModel(results=tensors, metadata={}))
    return models.QuantumProgramResultModel(
        data=items,
        metadata={"chunk_timing": []},
        passthrough_data=job["passthrough"],
        semantic_role="sampler_v2",
    ).model_dump_json()


def _bits(counts):
    outcomes = [[bit == "1" for bit in reversed(outcome)] for outcome in counts]
    return np.repeat(outcomes, list(counts.values()), axis=0)


def _twirled(shots, twirling):
    """The twirls, and the shots of each, which are rounded up to one number."""
    if not (twirling.get("enable_gates") or twirling.get("enable_measure")):
        return 1, shots
    twirls, each = (
        twirling.get(name) for name in ("num_randomizations", "shots_per_randomization")
    )
    each = each or (-(-shots // twirls) if twirls else max(64, -(-shots // 32)))
    return twirls or -(-shots // each), each
