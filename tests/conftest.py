import gc
import os
from pathlib import Path

# Test workers already fill the cores; a thread pool in each would only contend.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# QDK reports its use to its vendor unless told not to.
os.environ.setdefault("QDK_PYTHON_TELEMETRY", "none")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk all that the libraries have loaded


@pytest.fixture(scope="session")
def shared_data():
    """The paper's authors' data, which is not part of this repository."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("QCVA_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("the reference data is absent: point QCVA_REFERENCE_DATA at it")
    return folder
