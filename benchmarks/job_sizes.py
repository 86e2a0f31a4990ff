"""What it takes to send a run's jobs to IBM: megabytes, CPU seconds and memory.

    python -m benchmarks.job_sizes qcva_pl/inputs/templates/fx.toml --max-queries 300000

Run it from the repository's root, with IBM's current client. The book is planned for a twirled Fez,
and its jobs are those of the plan's rehearsal. Each goes through the real client to the tests'
stand-in for its HTTP layer, which measures the request and refuses it. Nothing leaves the machine.
"""

import argparse
import json
import resource
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import pytest
from qiskit_ibm_runtime import RuntimeEncoder
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider import FakeFez

import qcva_pl
from qcva_pl.estimators.base import estimate_sums
from qcva_pl.hardware import IBMDevice, JobError
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.hardware.services import uploads
from qcva_pl.pipeline.encodings import encodings_for
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.support.display import records_table
from tests.hardware.processor import BACKEND, Processor
from tests.hardware.services import install_ibm


class WholeFez(Processor):
    def configuration(self):
        return self._snapshot(FakeFez.conf_filename)

    def properties(self):
        return self._snapshot(FakeFez.props_filename)

    def _snapshot(self, name):
        return json.loads((Path(FakeFez.dirname) / name).read_text()) | {"backend_name": BACKEND}


def rehearsed_jobs(sampler, encoding, estimator):
    jobs = []

    def run(model):
        estimate_sums(estimator, model, [[part.scale for part in encoding.parts]], [0])
        jobs.extend(model.jobs)

    sampler.expect(run)
    sampler.plan()
    return jobs


def measured(sampler, job, api, patch):
    row, bounds = {"shots": sum(request.shots for request in job)}, []

    def program_run(params, **_):
        program = params["quantum_program"]
        row["circuits"], row["shots a twirl"] = len(program["items"]), program["shots"]
        row["twirls"] = row["shots"] // program["shots"]
        row["MB"] = round(len(json.dumps(params, cls=RuntimeEncoder)) / 1e6, 1)
        raise RequestsApiError("measured", status_code=400)

    def most_bytes(*given, bound=uploads.most_bytes):
        bounds.append(bound(*given))
        return bounds[-1]

    with patch.context() as own, suppress(JobError):
        own.setattr(api, "program_run", program_run)
        own.setattr(uploads, "most_bytes", most_bytes)
        start = time.process_time()
        sampler.sample_parts(job)
    seconds = time.process_time() - start
    return row | {"bound, MB": round(sum(bounds) / 1e6, 1), "CPU seconds": round(seconds, 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", help="(default: the built-in book)")
    parser.add_argument("--max-queries", type=int, default=100_000)
    options = parser.parse_args()
    book = qcva_pl.load_case(options.case) if options.case else qcva_pl.paper_case()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        api = install_ibm(patch, WholeFez(Path(folder)))
        device, choice = IBMDevice(BACKEND), EstimatorChoice(max_queries=options.max_queries)
        encoding = encodings_for({"CVA": book}, RunOptions(device, estimator=choice), None)["CVA"]
        sampler = PartsSampler([part.oracle for part in encoding.parts], device, yes=True)
        jobs = rehearsed_jobs(sampler, encoding, choice.resolved())
        rows = [measured(sampler, job, api, patch) for job in jobs]
    print(f"{len(encoding.parts)} parts\n{records_table(rows)}")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    main()
