import os

import pytest
from hypothesis import HealthCheck, settings

from covsched.solvers import registry

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["COVSCHED_QUIET"] = "1"  # or what a test reads on stderr would depend on the kernels' cache


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test runs in an empty folder, and the methods that it registers end with it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})
