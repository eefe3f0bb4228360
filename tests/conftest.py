"""Settings that make every run of the tests the same, and keep parallel workers apart."""

import os

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

# The variables reach libraries that load later, PyTorch among them, and subprocesses.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
threadpool_limits(1)

settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")

LIBRARY_PATH = os.environ.get("LD_LIBRARY_PATH", "")


@pytest.fixture(scope="session", autouse=True)
def original_library_path():
    """Undo what importing rpy2 does: R's path makes a child Python load the system's libpython."""
    os.environ["LD_LIBRARY_PATH"] = LIBRARY_PATH
