"""Stand-ins for the far ends of IBM's and Q-CTRL's services. The client libraries are real.

They serve the old and the current clients alike, and refuse what the services refuse.
"""

import json
import sys
from datetime import datetime
from urllib.parse import parse_qs, urlparse

import qiskit_ibm_runtime
import requests
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.api.exceptions import RequestsApiError

from tests.hardware import programs
from tests.hardware.processor import BACKEND, TOKEN, HttpError, billed

INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/0:0::"
PAGE = 2  # the most jobs in one reply, whatever the limit asked for


class RuntimeApi:
    """Takes the place of qiskit-ibm-runtime's HTTP client.

    Attributes:
        open_plan: Whether the account is on the plan that has no sessions.
        allowance: The seconds that the account may use in all, if it has a limit.
        broken: The calls that are answered with an error 500.
        pending: How many of the coming requests for a job's usage find it not yet worked out.
        most_bytes: The largest input that a job may have.
    """

    _instance = INSTANCE

    def __init__(self, processor):
        self.processor, self.sessions, self.open_plan = processor, [], False
        self.allowance, self.broken, self.pending, self.most_bytes = None, set(), 0, 300_000_000

    def _answer(self, call):
        if call in self.broken:
            raise RequestsApiError(f"Internal error; Authorization: {TOKEN}", status_code=500)

    def list_backends(self, *_):
        return [{"name": BACKEND, "status": {"name": "online"}}]

    def backend_configuration(self, backend_name, **_):
        if backend_name != BACKEND:
            raise RequestsApiError("no such backend", status_code=404)
        return self.processor.configuration()

    def backend_properties(self, backend_name, **_):
        return self.processor.properties()

    def backend_status(self, backend_name):
        self._answer("status")
        state = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": backend_name, "backend_version": "1.0.0", **state}

    def cloud_usage(self):
        self._answer("usage")
        limit = {} if self.allowance is None else {"usage_limit_seconds": self.allowance}
        return {"usage_consumed_seconds": self.processor.seconds, **limit}

    def job_metadata(self, job_id):
        self._answer("metrics")
        job = self.processor.poll(job_id)
        if self.pending or job["fate"] == "queued":
            self.pending = max(self.pending - 1, 0)
            return {"usage": {"status": "pending", "qpu_charge_time_seconds": 0}}
        seconds = dict.fromkeys(("quantum_seconds", "qpu_charge_time_seconds"), billed(job))
        return {"usage": {"status": "completed", **seconds}}

    def create_session(self, backend, instance, max_time, mode):
        if self.open_plan and mode == "dedicated":
            raise RequestsApiError("Sessions are not available on the open plan", status_code=400)
        self.sessions.append({"id": f"{mode}-1", "open": True})
        return self.sessions[-1]

    def close_session(self, session_id):
        self.processor.poll(None)
        self.sessions[-1]["open"] = False

    def program_run(self, program_id, params, job_tags, session_id, backend_name, **more):
        if len(text := json.dumps(params, cls=programs.Encoder)) > self.most_bytes:
            raise RequestsApiError("The job's input is too large", status_code=413)
        pubs, details = programs.decoded(program_id, text)
        details |= {"bytes": len(text), "max_execution_time": more["max_execution_time"]}
        details |= {"program": program_id, "tags": job_tags, "session_id": session_id}
        try:
            job_id = self.processor.accept(pubs, routed=True, **details)
        except HttpError as error:
            raise RequestsApiError(str(error), status_code=error.status) from None
        return {"id": job_id, "backend": backend_name}

    def job_get(self, job_id, **_):
        if (job := self.processor.poll(job_id)) is None:
            raise RequestsApiError("no such job", status_code=404)
        states = {
            "failed": {"status": "Failed", "reason": "the fridge warmed up"},
            "mute": {"status": "Failed"},
            "overtime": {"status": "Cancelled", "reason": "Ran too long", "reason_code": 1305},
            "cancelled": {"status": "Cancelled"},
            "queued": {"status": "Queued"},
        }
        return {
            "id": job_id,
            "backend": BACKEND,
            "program": {"id": job.get("program", "sampler")},
            "state": states.get(job["fate"], {"status": "Completed"}),
            "tags": job["tags"],
        }

    def jobs_get(self, job_tags, limit, skip, **_):
        found = [job for job in self.processor.listed if set(job_tags) <= set(job["tags"])]
        page = found[skip : skip + min(limit, PAGE)]
        return {"jobs": [self.job_get(job["id"]) for job in page], "count": len(found)}

    def job_results(self, job_id):
        job = self.processor.poll(job_id)
        if job["fate"] == "mute":
            raise RequestsApiError("no results", status_code=404)
        return "" if job["fate"] in ("empty", "failed", "overtime") else programs.result_text(job)


def install_ibm(patch, processor):
    """Make ``QiskitRuntimeService()`` the real service around a ``RuntimeApi``, and return that."""
    api = RuntimeApi(processor)

    class Service(QiskitRuntimeService):
        def __init__(self, **_):
            self._account = self._discover_account()
            self._channel = self._account.channel
            self._active_api_client, self._api_clients = api, {INSTANCE: api}
            self._backend_configs, self._backend_instance_groups = {}, []
            self._backends_info_per_instance, self._instance_auto = {}, False

        def _resolve_cloud_instances(self, instance):
            return [(INSTANCE, self._discover_backends_from_instance(INSTANCE))]

        def _get_or_create_cloud_client(self, instance):
            pass

    patch.setenv("QISKIT_IBM_TOKEN", TOKEN)
    patch.setenv("QISKIT_IBM_INSTANCE", INSTANCE)
    patch.setenv("QISKIT_IBM_CHANNEL", "ibm_quantum_platform")
    patch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", Service)
    if serverless := sys.modules.get("qiskit_serverless.core.clients.serverless_client"):
        patch.setattr(serverless, "QiskitRuntimeService", Service)
    return api


def install_qctrl(patch, processor):
    """Answer the catalog client's HTTP requests in this process."""
    import qiskit_ibm_catalog  # noqa: F401  (so that its own name for the service is patched too)
    from qiskit_serverless.serializers import program_serializers as codec

    def submit(body):
        arguments = json.loads(body["arguments"], cls=codec.QiskitObjectsDecoder)
        assert arguments.keys() == {"primitive", "pubs", "backend_name", "options"}
        assert (arguments["primitive"], arguments["backend_name"]) == ("sampler", BACKEND)
        assert arguments["options"].keys() <= {"default_shots", "session_id", "job_tags"}
        tags = arguments["options"]["job_tags"]
        return {"id": processor.accept(arguments["pubs"], routed=False, tags=tags)}

    def describe(job):
        ends = {"failed": "FAILED", "mute": "FAILED", "cancelled": "STOPPED", "queued": "QUEUED"}
        result = None
        if job["fate"] not in (*ends, "empty"):
            result = json.dumps(programs.sampler_result(job), cls=codec.QiskitObjectsEncoder)
        return {"id": job["id"], "status": ends.get(job["fate"], "SUCCEEDED"), "result": result}

    def listing(query):
        since = datetime.fromisoformat(query["created_after"][0]).timestamp()
        found = [job for job in processor.listed if job["created"] > since]
        start, limit = int(query["offset"][0]), int(query["limit"][0])
        return {"results": [{"id": job["id"]} for job in found[start : start + min(limit, PAGE)]]}

    def answer(route, query, body):
        match route:
            case ["programs"] | ["jobs", _, "events"]:
                return []
            case ["programs", "get_by_title", "performance-management"]:
                return {"title": "performance-management", "provider": "q-ctrl"}
            case ["programs", "run"]:
                return submit(json.loads(body))
            case ["jobs"]:
                return listing(query)
            case ["jobs", job_id] | ["jobs", job_id, "result"]:
                return (job := processor.poll(job_id)) and describe(job)
            case ["jobs", job_id, "runtime_jobs"]:
                return {"runtime_jobs": [{"runtime_job": job_id}] * processor.shows_inner_jobs}
            case ["jobs", job_id, "logs"] if processor.poll(job_id)["fate"] == "failed":
                return {"logs": "ERROR: the fridge warmed up"}
        return None

    def send(adapter, request, **_):
        url, response = urlparse(request.url), requests.Response()
        try:
            reply = answer(url.path.strip("/").split("/")[2:], parse_qs(url.query), request.body)
            if reply is None:
                raise HttpError(404, "Not found")
            response.status_code = 200
        except HttpError as error:
            response.status_code, reply = error.status, {"detail": str(error)}
        response.request, response.url = request, request.url
        response._content = json.dumps(reply).encode()
        return response

    api = install_ibm(patch, processor)
    patch.setattr(requests.adapters.HTTPAdapter, "send", send)
    return api
