"""Stand-ins for the far ends of IBM's and Q-CTRL's services. The client libraries are real.

Both keep their jobs in a folder, which outlives a process that is killed.
"""

import json
from functools import cache
from urllib.parse import urlparse

import qiskit_ibm_runtime
import requests
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider import FakeNairobiV2

from qcva_pl.hardware.jobs import collection as jobs
from qcva_pl.hardware.services import remote

TOKEN = "not-a-real-token"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/0:0::"
BACKEND = "ibm_nairobi"


class Processor:
    """Runs jobs without noise.

    Attributes:
        fates: What befalls each coming job: done (the default), failed, mute (failed, with no
            report), cancelled, empty, short, surplus, queued, unsent or unacknowledged.
        drops: How many of the coming polls lose the connection.
        on_event: Called with "sending", "accepted" and "polling".
    """

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self.fates, self.drops, self.on_event = [], 0, lambda event: None
        self.circuits = []

    @property
    def jobs(self):
        return [json.loads(path.read_text()) for path in sorted(self.folder.iterdir())]

    @property
    def shots(self):
        return sum(sum(job["shots"]) for job in self.jobs)

    def accept(self, pubs, **details):
        self.on_event("sending")
        fate, number = self.fates.pop(0) if self.fates else "done", len(self.jobs) + 1
        if fate == "unsent":
            raise requests.ConnectionError("no route to host")
        self.circuits += [circuit for circuit, *_ in pubs]
        job = {"id": f"job-{number:03}", "fate": fate, "shots": [pub[-1] for pub in pubs]}
        returned = {"short": lambda n: n // 2, "surplus": lambda n: n + 50}.get(fate, int)
        job["counts"] = [
            _sampled(circuit, returned(shots), seed=1_000_003 * (100 * number + place))
            for place, (circuit, *_, shots) in enumerate(pubs)
        ]
        self.save(job | details)
        self.on_event("accepted")
        if fate == "unacknowledged":
            raise requests.ConnectionError("connection reset")
        return job["id"]

    def save(self, job):
        (self.folder / job["id"]).write_text(json.dumps(job))

    def poll(self, job_id):
        self.on_event("polling")
        if self.drops:
            self.drops -= 1
            raise requests.ConnectionError(f"connection reset; Authorization: {TOKEN}")
        return next((job for job in self.jobs if job["id"] == job_id), None)


def _sampled(circuit, shots, seed):
    return AerSimulator().run(circuit, shots=shots, seed_simulator=seed).result().get_counts()


def _payload(job):
    readings = [BitArray.from_counts(c, num_bits=len(next(iter(c)))) for c in job["counts"]]
    return PrimitiveResult([PubResult(DataBin(c=bits)) for bits in readings], {"version": 2})


@cache
def _snapshot(kind):
    backend = FakeNairobiV2()
    name = backend.conf_filename if kind == "configuration" else backend.props_filename
    return json.dumps(backend._load_json(name) | {"backend_name": BACKEND})


class RuntimeApi:
    """Takes the place of qiskit-ibm-runtime's HTTP client."""

    _instance = INSTANCE

    def __init__(self, processor):
        self.processor, self.sessions = processor, []

    def backend_configuration(self, backend_name, **_):
        return json.loads(_snapshot("configuration"))

    def backend_properties(self, backend_name, **_):
        return json.loads(_snapshot("properties"))

    def backend_status(self, backend_name):
        state = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": backend_name, "backend_version": "1.0.0", **state}

    def create_session(self, backend, instance, max_time, mode):
        self.sessions.append({"id": f"{mode}-1", "open": True})
        return self.sessions[-1]

    def close_session(self, session_id):
        self.processor.poll(None)
        self.sessions[-1]["open"] = False

    def program_run(self, params, job_tags, session_id, backend_name, **_):
        params = json.loads(json.dumps(params, cls=RuntimeEncoder), cls=RuntimeDecoder)
        details = {"tags": job_tags, "session_id": session_id, "options": params["options"]}
        return {"id": self.processor.accept(params["pubs"], **details), "backend": backend_name}

    def job_get(self, job_id, **_):
        if (job := self.processor.poll(job_id)) is None:
            raise RequestsApiError("no such job", status_code=404)
        states = {
            "failed": {"status": "Failed", "reason": "the fridge warmed up"},
            "mute": {"status": "Failed"},
            "cancelled": {"status": "Cancelled"},
            "queued": {"status": "Queued"},
        }
        state = states.get(job["fate"], {"status": "Completed"})
        return {"id": job_id, "backend": BACKEND, "program": {"id": "sampler"}, "state": state}

    def jobs_get(self, job_tags, **_):
        found = [job for job in self.processor.jobs if set(job_tags) <= set(job["tags"])]
        return {"jobs": [self.job_get(job["id"]) for job in found], "count": len(found)}

    def job_results(self, job_id):
        job = self.processor.poll(job_id)
        if job["fate"] == "mute":
            raise RequestsApiError("no results", status_code=404)
        if job["fate"] in ("empty", "failed"):
            return ""
        return json.dumps(_payload(job), cls=RuntimeEncoder)


def install_ibm(patch, processor):
    """Make ``QiskitRuntimeService()`` the real service around a ``RuntimeApi``, and return that."""
    api = RuntimeApi(processor)

    class Service(QiskitRuntimeService):
        def __init__(self):
            self._account = self._discover_account()
            self._channel = self._account.channel
            self._active_api_client, self._api_clients = api, {INSTANCE: api}
            self._backend_configs, self._backend_instance_groups = {}, []

        def _resolve_cloud_instances(self, instance):
            return [(INSTANCE, [BACKEND])]

        def _get_or_create_cloud_client(self, instance):
            pass

        def _check_instance_usage(self):
            pass

    patch.setenv("QISKIT_IBM_TOKEN", TOKEN)
    patch.setenv("QISKIT_IBM_INSTANCE", INSTANCE)
    patch.setenv("QISKIT_IBM_CHANNEL", "ibm_quantum_platform")
    patch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", Service)
    patch.setattr(remote, "_FIRST_PAUSE", 0.001)
    patch.setattr(jobs, "_LISTING_DELAY", 0.0)
    return api


def install_qctrl(patch, processor):
    """Answer the catalog client's HTTP requests in this process."""
    from qiskit_serverless.serializers import program_serializers as codec

    def submit(body):
        arguments = json.loads(body["arguments"], cls=codec.QiskitObjectsDecoder)
        assert arguments.keys() == {"primitive", "pubs", "backend_name", "options"}
        assert (arguments["primitive"], arguments["backend_name"]) == ("sampler", BACKEND)
        assert arguments["options"].keys() <= {"default_shots", "session_id", "job_tags"}
        return {"id": processor.accept(arguments["pubs"], tags=arguments["options"]["job_tags"])}

    def describe(job):
        ends = {"failed": "FAILED", "mute": "FAILED", "cancelled": "STOPPED", "queued": "QUEUED"}
        result = None
        if job["fate"] not in (*ends, "empty"):
            result = json.dumps(_payload(job), cls=codec.QiskitObjectsEncoder)
        return {"id": job["id"], "status": ends.get(job["fate"], "SUCCEEDED"), "result": result}

    def answer(route, body):
        match route:
            case ["programs"] | ["jobs", _, "events"]:
                return []
            case ["programs", "get_by_title", "performance-management"]:
                return {"title": "performance-management", "provider": "q-ctrl"}
            case ["programs", "run"]:
                return submit(json.loads(body))
            case ["jobs"]:
                return {"results": [{"id": job["id"]} for job in processor.jobs]}
            case ["jobs", job_id]:
                return (job := processor.poll(job_id)) and describe(job)
            case ["jobs", job_id, "logs"] if processor.poll(job_id)["fate"] == "failed":
                return {"logs": "ERROR: the fridge warmed up"}
        return None

    def send(adapter, request, **_):
        reply = answer(urlparse(request.url).path.strip("/").split("/")[2:], request.body)
        response = requests.Response()
        response.status_code, response.request = 404 if reply is None else 200, request
        response._content = json.dumps({"detail": "Not found"} if reply is None else reply).encode()
        return response

    install_ibm(patch, processor)
    patch.setattr(requests.adapters.HTTPAdapter, "send", send)
