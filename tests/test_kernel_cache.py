"""Compiled kernels are reused, but never stale, never fatal and never left inside the package."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from support import ROOT

from covsched._kernel_cache import KERNEL_FOLDERS

# The caller stays as it is, while the constant that its callee reads changes in a third file.
FILES = {
    "constant": "FACTOR = 2\n",
    "callee": "from covsched._jit import kernel\nfrom .constant import FACTOR\n"
    "@kernel\ndef scaled(x):\n    return FACTOR * x\n",
    "caller": "from covsched._jit import kernel\nfrom .callee import scaled\n"
    "@kernel\ndef call(x):\n    return scaled(x)\n",
}
CODE = (
    "from covsched.solvers.caller import call; from covsched._jit import compile_seconds; "
    "print(call(5), compile_seconds() > 0)"
)


@pytest.fixture(autouse=True)
def installed(isolated):
    shutil.copytree(ROOT / "covsched", "site/covsched", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in FILES.items():
        Path(f"site/covsched/solvers/{name}.py").write_text(text)


def run(cache="cache"):
    """The result, and whether anything was compiled."""
    path = os.pathsep.join(["site", sysconfig.get_path("purelib")])
    environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": cache}
    done = subprocess.run([sys.executable, "-SBc", CODE], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_an_upgrade_across_a_changed_kernel_gives_the_results_of_a_fresh_install():
    assert (run(), run()) == (["10", "True"], ["10", "False"])
    Path("site/covsched/solvers/constant.py").write_text("FACTOR = 3\n")
    assert run() == ["15", "True"]


def test_a_damaged_cache_is_compiled_again():
    run()
    for number, path in enumerate(Path("cache").glob("*/*")):
        content = path.read_bytes()
        path.write_bytes(content[: len(content) // 2] + b"\0" * 500 * number + content[-100:] * number)
    assert (run(), run()) == (["10", "True"], ["10", "False"])


def test_kernels_run_where_no_cache_folder_is_writable():
    Path("file").touch()
    assert run(cache="file/cache") == ["10", "True"]


def test_nothing_is_left_in_the_package_for_pip_to_miss():
    before = set(Path("site").rglob("*"))
    Path("site/covsched/solvers/moves._anneal-9.py311.nbi").touch()
    run()
    assert set(Path("site").rglob("*")) == before


def test_every_kernel_lies_in_a_folder_that_the_digest_covers():
    sources = [
        path for path in (ROOT / "covsched").glob("*/**/*.py") if "covsched._jit" in path.read_text("utf-8")
    ]
    assert {path.relative_to(ROOT).parts[1] for path in sources} <= set(KERNEL_FOLDERS)
