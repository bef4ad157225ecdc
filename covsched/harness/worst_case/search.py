"""A search of instance space for the lowest ratio to a proven optimum."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from covsched.display.progress import counting
from covsched.errors import InputError, MethodError
from covsched.harness.claims import (
    SUBJECTS,
    Claim,
    claims_of,
    falls_short,
    find_claim,
    kind_of,
    options_for,
)
from covsched.harness.engine.records import to_json
from covsched.harness.judging import judge
from covsched.harness.witness import MethodAnswer, make_witness, save_named_by_content
from covsched.harness.worst_case import mutations
from covsched.harness.worst_case.mutations import Instance
from covsched.harness.worst_case.result import WorstCase
from covsched.io.documents import Document, stamp, write_document
from covsched.io.saved import problem_to_json
from covsched.messages import option
from covsched.problems import Problem, Solution
from covsched.settings.checks import true_or_false, whole_number
from covsched.solvers.deadline import Deadline
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Factor, Method, keywords_of
from covsched.solvers.registry import MethodLike, find_method
from covsched.solvers.running import checked_time_limit, run_method
from covsched.system.files import PathLike, require_writable, warning_if_unwritten

_WALKERS = 16
_TOURNAMENT = 2000  # instances; a fresh start then does more than a longer walk
_FIRST_TEMPERATURE = 0.015


class _Trial(NamedTuple):
    instance: Instance
    problem: Problem
    answer: Solution
    optimum: Solution
    ratio: float
    factor: float

    @property
    def margin(self) -> float:
        """Negative where the claim fails, and 1 at the optimum whatever the factor, so no τ is favoured."""
        return (self.ratio - self.factor) / max(1 - self.factor, 1e-3)

    @property
    def refutes(self) -> bool:
        return self.optimum.value > 0 and bool(falls_short(self.ratio, self.factor))


def worst_case(
    claim: str | Claim | None = None,
    *,
    method: MethodLike | None = None,
    factor: Factor | None = None,
    problem: str | None = None,
    n_groups: int | None = None,
    fill: bool = True,
    disjoint: bool = True,
    instances: int = 6000,
    time_limit: float | None = 40.0,
    seed: int = 0,
    out: PathLike | None = None,
    witness_dir: PathLike | None = None,
    progress: bool = False,
) -> WorstCase:
    """Attack a claim, or a ``method`` and ``factor``, by annealing over small instances from random starts.

    Args:
        claim: the id of a known claim, or a `Claim`.
        method: instead of a claim, a method's name, a ``module:function`` or a function.
        factor: the share of the optimum that the method promises: a number, or a function of τ, or of τ and
            U.
        problem: for a method: ``agnostic``, ``aware``, ``coverage`` or ``cut``.
        n_groups: search at this τ only; by default 1 to 5.
        fill, disjoint: as for ``greedy`` and `CoverageProblem`.
        instances: the search's budget.
        time_limit: in seconds.
        seed: the result depends on it alone, if ``time_limit`` allows the whole budget.
        out: the file for the witness.
        witness_dir: instead of ``out``, a folder in which the witness is named after its content.
        progress: show a progress bar.

    Returns:
        The worst instance found and, if it refutes the claim, its shrunken witness.
    """
    chosen = _chosen_claim(claim, method, factor, problem)
    if not SOLVER_KINDS[kind_of(chosen.problem)].takes_factor:
        raise InputError(
            "the search is for coverage and the cut; for pilots, verify the scenario 'cell-free'"
        )
    budget = whole_number("instances", instances)
    deadline = Deadline(checked_time_limit(time_limit))
    if n_groups is not None and whole_number("n_groups", n_groups) > mutations.MAX_MEMBERS:
        raise InputError(f"the search solves instances by brute force, so n_groups ≤ {mutations.MAX_MEMBERS}")
    if out is not None:
        require_writable(out)
    search = _Search(chosen, n_groups, true_or_false("fill", fill), disjoint, whole_number("seed", seed, 0))
    witness = failure = None
    try:
        with counting(budget, 0, "instance", progress) as show_count:
            while search.count < budget and not (deadline.passed and search.count):
                for _ in search.tournament(min(search.count + _TOURNAMENT, budget), deadline):
                    show_count(search.count)
        if search.worst and search.worst.refutes:
            witness = search.witness(search.shrink(search.worst))
    except MethodError as error:
        failure = stamp("failure") | {
            "method": error.method,
            "reason": error.reason,
            "seed": search.method_seed,
        }
        failure["problem"] = problem_to_json(error.problem)

    path = None
    with warning_if_unwritten():
        if (document := witness or failure) and out is not None:
            write_document(out, document)
            path = Path(out)
        elif document and witness_dir is not None:
            path = save_named_by_content(witness_dir, chosen.id + ("" if witness else "-failure"), document)
    ratio, promised = (search.worst.ratio, search.worst.factor) if search.worst else (None, None)
    return WorstCase(
        chosen.id, chosen.source, bool(witness), ratio, promised, search.count, witness, failure, path
    )


def _chosen_claim(
    claim: str | Claim | None, method: MethodLike | None, factor: Factor | None, problem: str | None
) -> Claim:
    if claim is not None and method is None and factor is None and problem is None:
        chosen = find_claim(claim)
    elif claim is None and method is not None:
        chosen = claims_of(method, problem, factor)[0]
    else:
        raise InputError(
            "give either a " + option("claim") + ", or a " + option("method") + " with a " + option("factor")
        )
    if chosen.factor is None:
        raise InputError(f"{chosen.id!r} claims no factor; give the " + option("factor") + " to attack")
    return chosen


class _Search:
    def __init__(self, claim: Claim, n_groups: int | None, fill: bool, disjoint: bool, seed: int) -> None:
        self._claim = claim
        self._n_groups = n_groups
        self._disjoint = disjoint
        self._seed = seed
        self._method = find_method(claim.method)
        self._options = options_for(self._method, kind_of(claim.problem), fill)
        self._seeded = "seed" in keywords_of(self._method.function_for(kind_of(claim.problem)))[0]
        self._rng = np.random.default_rng(seed)
        self.worst: _Trial | None = None
        self.count = self.method_seed = 0

    def _try(self, instance: Instance) -> _Trial:
        problem = instance.build(self._disjoint)
        self.method_seed = instance.seed

        def solve(problem: Problem, method: Method) -> Solution:
            options = self._options if method is self._method else {}
            return run_method(problem, method, None, instance.seed, **options)

        judged = judge(problem, [find_method("brute-force"), self._method], solve)
        judged.require_valid_bounds()
        answer = judged.solution(1)
        optimum = judged.solution(0)
        _, ratio = judged.score(1).ratios
        factor = self._claim.factor_at(instance.n_groups, instance.group_size) or 0.0
        return _Trial(instance, problem, answer, optimum, ratio, factor)

    def _sample(self, instance: Instance) -> _Trial:
        trial = self._try(instance)
        self.count += 1
        if self.worst is None or (not trial.refutes, trial.margin) < (
            not self.worst.refutes,
            self.worst.margin,
        ):
            self.worst = trial
        return trial

    def tournament(self, budget: int, deadline: Deadline) -> Iterator[None]:
        """Successive halving: many short walks from random starts, then longer ones from the best half.

        It ends when the search has tried ``budget`` instances in all.
        """
        problems = SUBJECTS[self._claim.problem].instances
        walkers = []
        for number in range(min(_WALKERS, budget - self.count)):
            instance = mutations.random_instance(problems[number % len(problems)], self._n_groups, self._rng)
            walkers.append(self._sample(instance))
        for rounds_left in range(len(walkers).bit_length(), 0, -1):
            steps = (budget - self.count) // rounds_left // len(walkers)
            for number, start in enumerate(walkers):
                walkers[number] = self._walk(start, steps, deadline)
                yield
            walkers = sorted(walkers, key=lambda trial: trial.margin)[: max(len(walkers) // 2, 1)]

    def _walk(self, start: _Trial, steps: int, deadline: Deadline) -> _Trial:
        """Anneal, and return the worst instance met."""
        here = worst = start
        for left in range(steps, 0, -1):
            if deadline.passed:
                break
            instance = here.instance
            for _ in range(self._rng.geometric(0.6)):
                edited = mutations.mutate(instance, self._n_groups is None, self._rng)
                instance = edited if edited.is_valid else instance
            there = self._sample(instance)
            if there.margin <= here.margin + _FIRST_TEMPERATURE * left / steps * self._rng.exponential():
                here = there
            worst = min(here, worst, key=lambda trial: trial.margin)
        return worst

    def shrink(self, trial: _Trial) -> _Trial:
        """Simplify while the claim still fails, until no single step can."""
        while True:
            candidates = mutations.simplifications(trial.instance, self._n_groups is None, self._seeded)
            trials = (self._try(instance) for instance in candidates if instance.is_valid)
            if (smaller := next((t for t in trials if t.refutes), None)) is None:
                return trial
            trial = smaller

    def witness(self, trial: _Trial) -> Document:
        found = trial.answer
        origin = f"worst-case search with seed {self._seed}"
        answer = MethodAnswer(found.method, trial.instance.seed, self._options, found.groups, found.value)
        return to_json(
            make_witness(self._claim.id, trial.factor, trial.problem, answer, trial.optimum, origin)
        )
