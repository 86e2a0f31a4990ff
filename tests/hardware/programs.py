"""IBM's two programs that sample: "sampler" for the old client, "executor" for the current one."""

import json

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder


def decoded(program, text):
    """A request's circuits with the shots that will be billed, and what else the job keeps."""
    if program == "sampler":
        params = json.loads(text, cls=RuntimeDecoder)
        options = params["options"]
        pubs = [
            (pub[0], None, _billed(pub[-1], options.get("twirling", {}))) for pub in params["pubs"]
        ]
        return pubs, {"options": options}
    from qiskit_ibm_runtime.quantum_program.params_converters import (
        QUANTUM_PROGRAM_PARAMS_CONVERTERS,
    )

    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[json.loads(text)["schema_version"]]
    job, _ = converter.decoder(converter.model.model_validate_json(text))
    pubs, flips = [], []
    for item in job.items:
        circuit, flip, twirls = item.circuit, None, 1
        if hasattr(item, "samplex"):  # one random twirl stands for all
            drawn = item.samplex.finalize().sample(
                {}, num_randomizations=1, rng=len(pubs), max_workers=1
            )
            circuit = circuit.assign_parameters(drawn["parameter_values"][0])
            flip, twirls = drawn["measurement_flips.c"].tolist(), item.shape[0]
        pubs.append((circuit, None, job.shots * twirls))
        flips.append(flip)
    options = job.passthrough_data["post_processor"]["options"]
    return pubs, {"options": options, "passthrough": job.passthrough_data, "flips": flips}


def sampler_result(job):
    readings = [BitArray.from_counts(c, num_bits=len(next(iter(c)))) for c in job["counts"]]
    return PrimitiveResult([PubResult(DataBin(c=bits)) for bits in readings], {"version": 2})


def result_text(job):
    if job.get("program") != "executor":
        return json.dumps(sampler_result(job), cls=RuntimeEncoder)
    from ibm_quantum_schemas.executor.version_2_0 import models

    items = []
    for counts, flip in zip(job["counts"], job["flips"], strict=True):
        outcomes = [[bit == "1" for bit in reversed(outcome)] for outcome in counts]
        bits = np.repeat(outcomes, list(counts.values()), axis=0)
        arrays = {"c": bits[None], "measurement_flips.c": np.array(flip)} if flip else {"c": bits}
        tensors = {name: models.CompressedTensorModel.from_numpy(a) for name, a in arrays.items()}
        items.append(models.QuantumProgramResultItemModel(results=tensors, metadata={}))
    return models.QuantumProgramResultModel(
        data=items,
        metadata={"chunk_timing": []},
        passthrough_data=job["passthrough"],
        semantic_role="sampler_v2",
    ).model_dump_json()


def _billed(shots, twirling):
    """Twirling rounds the shots up, to the same number for each random twirl."""
    if not (twirling.get("enable_gates") or twirling.get("enable_measure")):
        return shots
    if twirls := twirling.get("num_randomizations"):
        return twirls * -(-shots // twirls)
    each = max(64, -(-shots // 32))
    return each * -(-shots // each)
