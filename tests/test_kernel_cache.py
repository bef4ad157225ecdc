"""Compiled kernels are reused, but never stale, never fatal and never left inside the package."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from support import ROOT, posix_only

from covsched.kernels.hashing import OPTIONS, kernel_hash

# The caller stays as it is, while the constant that its callee reads changes in a third file.
FILES = {
    "constant": "FACTOR = 2\n",
    "callee": "from covsched.kernels.jit import kernel\nfrom .constant import FACTOR\n"
    "@kernel\ndef scaled(x):\n    return FACTOR * x\n",
    "caller": "from covsched.kernels.jit import kernel\nfrom .callee import scaled\n"
    "@kernel\ndef call(x):\n    return scaled(x)\n",
}
CODE = (
    "from covsched.solvers.caller import call; from covsched.kernels.compile_clock import compile_clock; "
    "print(call(5), compile_clock.seconds > 0)"
)


@pytest.fixture(autouse=True)
def installed(isolated):
    shutil.copytree(ROOT / "covsched", "site/covsched")  # with its bytecode, which makes a start quicker
    for name, text in FILES.items():
        Path(f"site/covsched/solvers/{name}.py").write_text(text)


def process(cache="cache", before="", code=CODE, **variables):
    libraries = [folder for folder in sys.path if folder.endswith("site-packages")]
    path = os.pathsep.join([str(Path("site").resolve()), *libraries])
    environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": cache} | variables
    done = subprocess.run(
        [sys.executable, "-SBc", before + code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return tmp_path_factory.mktemp("kept") / "cache"


@pytest.fixture
def warm(installed, kept):
    """The cache as a first run leaves it. That run is made once."""
    if kept.exists():
        shutil.copytree(kept, "cache")
    else:
        assert run() == ["10", "True"]
        shutil.copytree("cache", kept)


def run(*arguments, **options):
    """The result, and whether anything was compiled."""
    return process(*arguments, **options).stdout.split()


@pytest.mark.slow
def test_an_upgrade_across_a_changed_kernel_gives_the_results_of_a_fresh_install(warm):
    assert run() == ["10", "False"]
    Path("site/covsched/solvers/constant.py").write_text("FACTOR = 3\n")
    assert run() == ["15", "True"]


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again(warm):
    for number, path in enumerate(Path("cache").glob("*/*")):
        content = path.read_bytes()
        path.write_bytes(content[: len(content) // 2] + b"\0" * 500 * number + content[-100:] * number)
    assert (run(), run()) == (["10", "True"], ["10", "False"])


@pytest.mark.slow
def test_kernels_run_where_no_cache_folder_is_writable():
    Path("file").touch()
    assert run(cache="file/cache") == ["10", "True"]


@pytest.mark.slow
def test_nothing_is_left_in_the_package_for_pip_to_miss():
    before = set(Path("site").rglob("*"))
    run()
    assert set(Path("site").rglob("*")) == before


@pytest.mark.slow
def test_editing_a_message_compiles_nothing_again(warm):
    callee = Path("site/covsched/solvers/callee.py")
    callee.write_text(f"MESSAGE = 'a new one'\n{callee.read_text()}")
    for name in ("messages.py", "problems/coverage.py"):
        with Path("site/covsched", name).open("a") as file:
            file.write("MESSAGE = 'a new one'\n")
    assert run() == ["10", "False"]


KERNELS = """
from typing import NamedTuple
import numpy as np
from covsched.kernels.jit import kernel, step, step_by_class, vector_step
TABLE = np.array([1.0, 2.0])
LIMITS = (3, 4)
class Pair(NamedTuple):
    first: float
    second: float
@step
def of_pair(pair):
    return pair.first + TABLE[0] - 5
picked = step_by_class({Pair: of_pair})
@kernel
def outer(pair, scale=6):
    return picked(pair) * LIMITS[1] * scale
"""


@pytest.mark.parametrize(
    "edit",
    [
        ("1.0, 2.0", "1.5, 2.0"),
        ("(3, 4)", "(3, 4.0)"),
        ("first: float\n    second", "second: float\n    first"),
        ("@step\n", "@vector_step\n"),
        ("pair.first", "pair.second"),
        ("- 5", "+ 5"),
        ("scale=6", "scale=7"),
    ],
)
def test_the_digest_follows_all_that_numba_freezes(edit):
    def digest_of(source):
        names = {"__name__": "kernels"}
        exec(source, names)
        return kernel_hash(names["outer"], (numba.typeof(names["Pair"](1.0, 2.0)),))

    assert digest_of(KERNELS) == digest_of(f"# a comment\n{KERNELS}") != digest_of(KERNELS.replace(*edit))


def test_every_kernel_has_a_digest_of_its_own():
    for folder, package in (("covsched", "covsched"), ("baselines", "covsched.baselines")):
        for path in (ROOT / folder).rglob("*.py"):
            if "kernels.jit import" in path.read_text("utf-8"):
                parts = path.relative_to(ROOT / folder).with_suffix("").parts
                importlib.import_module(".".join([package, *parts]))
    ours = [function for function in OPTIONS if function.__module__.startswith("covsched")]
    assert len({kernel_hash(function, ()) for function in ours}) == len(ours) > 100


@pytest.mark.slow
def test_a_worker_finds_the_kernels_of_its_parent(warm):
    assert run(NUMBA_NUM_THREADS="1") == ["10", "False"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is for Linux")
@pytest.mark.parametrize("value", ["", "relative"])
def test_a_useless_xdg_cache_home_means_the_usual_folder(value):
    run(cache="", XDG_CACHE_HOME=value, HOME=str(Path("home").resolve()))
    assert {path.name for path in Path().iterdir()} == {"site", "home"}
    assert list(Path("home/.cache/covsched").glob("*/*"))


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("pattern", ["cache", "cache/*", "cache/*/*"])
def test_nothing_that_others_can_write_is_loaded(pattern, warm):
    for path in Path().glob(pattern):
        path.chmod(0o777)
    done = process()
    assert done.stdout.split() == ["10", "True"]
    assert pattern == "cache/*/*" or "other users can write" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "import numba.core.ccallback; del caching.NullCache",
        "del compiler.CompileResult._rebuild, compiler.CompileResult._reduce",
        "import numba.core; numba.core.serialize = None",
        "codegen.CPUCodegen.magic_tuple = lambda self, newly_required: 0",
        "del codegen.CodeLibrary.has_dynamic_globals",
        "sys.modules['numba.misc.appdirs'] = None",
    ],
)
def test_a_change_in_numba_costs_only_the_cache(change):
    before = f"import sys; from numba.core import caching, codegen, compiler, serialize; {change}; "
    # Loaded again, the kernels look for what the first ones saved.
    again = "; import importlib, covsched.solvers.caller as caller; print(importlib.reload(caller).call(5))"
    assert run(before=before, code=CODE + again)[::2] == ["10", "10"]


@pytest.mark.slow
def test_slow_compiling_is_announced_once_unless_silenced():
    hasty = "import covsched.kernels.compile_clock as clock; clock._SECONDS_IN_SILENCE = 0; "
    assert process(before=hasty, COVSCHED_QUIET="").stderr.count("compiling") == 1
    assert process(before=hasty, COVSCHED_QUIET="").stderr == ""  # nothing was compiled
    assert process("other", before=hasty, COVSCHED_QUIET="1").stderr == ""
    theirs = "import numba; numba.njit(lambda: 1)()"
    assert process(before=hasty, code=theirs, COVSCHED_QUIET="").stderr == ""


@pytest.mark.slow
def test_the_last_digits_do_not_depend_on_what_was_compiled_before():
    """numba compiles its own routines once, with the arithmetic of the first kernel that needs them."""
    link = (
        "import covsched; drop = covsched.Drop(covsched.Radio(cells=2, users=12, antennas=64)); "
        "groups = [[range(6), range(6, 12)]] * 2; "
        "print(covsched.evaluate_uplink(drop.channels, groups, drop.signatures.own_masks, "
        "se='instantaneous').sinr.tolist())"
    )
    strict = (
        "import numba, numpy as np; "
        "numba.njit(error_model='numpy')(lambda x, z: (x.sum(), x[0] ** 2, z * z))(np.ones(2), 1j); "
    )
    assert run("first", code=link) == run("second", before=strict, code=link)


@pytest.mark.slow
def test_a_receiver_compiles_no_other_receivers_model():
    code = (
        "import covsched; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as seen:\n"
        "    covsched.RateProblem([[[[1]]]], 1, 1, receiver='rzf').value([[0]])\n"
        "print(*{each.data['dispatcher'].py_func.__name__ for _, each in seen.buffer})"
    )
    compiled = " ".join(run(code=code, NUMBA_OPT="0"))
    assert "zero_forcing" in compiled and "mmse" not in compiled and "mr_" not in compiled
