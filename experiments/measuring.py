"""Timing and Markdown output for the scripts here."""

import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

from tabulate import tabulate


def timed(function, *arguments, **options):
    """The seconds that one call takes, and its result."""
    started = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - started, result


def side_by_side(*functions, repeats=7):
    """Each function's median seconds and last result. They take turns, after one untimed call each."""
    rounds = [[timed(function) for function in functions] for _ in range(repeats + 1)][1:]
    return [
        (statistics.median(seconds for seconds, _ in runs), runs[-1][1]) for runs in zip(*rounds, strict=True)
    ]


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def times(ratio):
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"


def show(title, header, rows):
    print(f"\n### {title}\n\n{tabulate(rows, header, 'github', disable_numparse=True)}", flush=True)


def run_python(code, **environment):
    """Run code in a new interpreter, in the project's folder, and return its output."""
    options = {
        "cwd": Path(__file__).parent.parent,
        "env": os.environ | environment,
        "capture_output": True,
        "text": True,
    }
    return subprocess.run([sys.executable, "-c", code], check=True, **options).stdout


def peak_megabytes(code):
    """The peak resident memory of a new interpreter that runs the code, without its workers. Linux only."""
    status = run_python(f"{code}\nprint(open('/proc/self/status').read())")
    return int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1000
