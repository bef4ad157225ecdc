"""Public benchmark files as problems, with their published answers.

The files are other people's and are not shipped: COVSCHED_REFERENCE_DIR must name a folder with a `data`
folder that holds them. docs/findings/performance.md gives their sources.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path

import covsched

PMED_COSTS = {1: 5819, 2: 4093, 3: 4250, 4: 3034, 5: 1355, 6: 7824, 11: 7696}
PMED_COSTS |= {16: 8162, 26: 9917, 29: 3033, 36: 9934, 40: 5128}
STEINER_COVERS = {9: 5, 15: 9, 27: 18}
MAX_CUTS = {"g05_60.0": 536, "g05_60.1": 532, "g05_60.2": 529, "pw01_100.0": 2019}
FEWEST_UNCUT_WITH_THREE = {"g05_10.0": 2, "g05_20.0": 12, "g05_30.0": 37}
BEST_KNOWN_CUTS = {("G1", 2): 11624, ("G1", 3): 15165, ("G1", 4): 16804, ("G1", 5): 17706, ("G14", 2): 3064}


def data_file(*parts):
    if not os.environ.get("COVSCHED_REFERENCE_DIR"):
        sys.exit("Set COVSCHED_REFERENCE_DIR to the folder whose data/ holds the public files.")
    return Path(os.environ["COVSCHED_REFERENCE_DIR"], "data", *parts)


def pmed(number):
    """The p-median instance as one group, and the value that its published cost corresponds to."""
    path = data_file("pmed", f"pmed{number}.txt")
    distance = shortest_path(covsched.read_problem(path, 1, repeated_edges="last").weights.toarray())
    medians = int(path.read_text().split()[2])
    problem = covsched.CoverageProblem(distance.max() - distance, 1, medians)
    return problem, len(distance) * distance.max() - PMED_COSTS[number]


def steiner(points, chosen):
    triples = np.loadtxt(data_file("steiner", f"data.{points}"), int, skiprows=1) - 1
    return covsched.CoverageProblem((triples == np.arange(points)[:, None, None]).any(axis=2), 1, chosen)


def graph(folder, name, n_groups):
    return covsched.read_problem(data_file(folder, name), n_groups)
