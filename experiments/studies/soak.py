"""Run `exact` and `auto` against the tests' exact-integer oracle, for as long as asked.

Each instance is solved by `auto`, by `exact` as shipped, and by `exact` forced through one of its later
stages. A faulty instance is saved as fault-SEED-INDEX.json, and the exit code is then 1.
"""

import argparse
import itertools
import math
import secrets
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import covsched

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))
import oracle
from pilot_oracle import awkward_network, random_table

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, help="stop after this many")
    parser.add_argument("--minutes", type=float, help="stop after this long; 1 if neither limit is given")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="fresh by default")
    parser.add_argument("--also", nargs="+", default=[], metavar="METHOD", help="such as cbc or cp-sat")
    arguments = parser.parse_args()
    end = time.monotonic() + 60 * (arguments.minutes or (math.inf if arguments.instances else 1))
    shipped, *forced = oracle.ROUTES
    proofs, faulty, count = Counter(), 0, 0
    for index in itertools.islice(itertools.count(), arguments.instances):
        if time.monotonic() > end:
            break
        rng = np.random.default_rng([arguments.seed, index])
        draws = [oracle.awkward_problem, oracle.awkward_sparse_graph, awkward_network, random_table]
        draw = rng.choice(draws, p=[0.7, 0.1, 0.1, 0.1])
        problem = draw(rng)
        try:
            faults, found = oracle.examine(
                problem, [shipped, forced[index % len(forced)]], ["auto", *arguments.also]
            )
        except covsched.MethodError as error:
            faults, found = [str(error)], []
        proofs.update(found)
        count += 1
        if faults:
            faulty += 1
            if draw is not random_table:  # a function cannot be saved, but the seed gives it again
                covsched.write_problem(f"fault-{arguments.seed}-{index}.json", problem)
            print(f"Instance {index}, {problem!r}: {'; '.join(faults)}", flush=True)
    print(f"Seed {arguments.seed}: {count:,} instances, {faulty} with a fault.")
    print("Proved by:", dict(proofs.most_common()))
    sys.exit(bool(faulty))
