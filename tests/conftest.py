import gc
import os
import sys

# These come before NumPy loads, and they reach the processes that tests start.
os.environ["COVSCHED_QUIET"] = "1"  # or what a test reads on stderr would depend on the kernels' cache
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers have a core each
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every process would parse every module again
sys.dont_write_bytecode = False
gc.set_threshold(100_000)  # numba makes millions of objects as it compiles, and few are garbage

import pytest
from hypothesis import HealthCheck, settings
from support import scaled

from covsched.solvers import registry

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=scaled(60),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test runs in an empty folder, and its own modules and methods end with it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = set(sys.modules)
    yield
    for name in sys.modules.keys() - before:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
