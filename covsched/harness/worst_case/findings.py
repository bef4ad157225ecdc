"""The search at one choice of sizes, as a result with its witness."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covsched.display.documents import Document, stamp
from covsched.errors import MethodError
from covsched.harness.engine.records import to_json
from covsched.harness.expectation import one_draw_note
from covsched.harness.witness import BetterAnswer, MethodAnswer, make_witness
from covsched.harness.worst_case.instance import Space
from covsched.harness.worst_case.result import WorstCase
from covsched.harness.worst_case.search import Find, Search
from covsched.harness.worst_case.trials import Trial, Trier
from covsched.io.saved import problem_to_json
from covsched.messages import joined, option
from covsched.solvers.deadline import Deadline


def worst_in(
    trier: Trier,
    space: Space,
    rng: np.random.Generator,
    budget: float,
    deadline: Deadline,
    seed: int,
    on_trial: Callable[[], None],
) -> WorstCase:
    claim = trier.claim
    has_seats = claim.problem != "cut"
    search = Search(trier, space, rng, on_trial)
    try:
        find = search.run(budget, deadline)
    except MethodError as error:
        failure = stamp("failure") | {"method": error.method, "reason": error.reason, "seed": trier.last_seed}
        failure["problem"] = problem_to_json(error.problem)
        failed = WorstCase(claim.id, claim.source, False, None, None, search.count, failure=failure)
        return replace(failed, n_groups=space.n_groups, group_size=space.group_size if has_seats else None)
    worst = find.worst
    witness = _witness(trier, find, f"worst-case search with seed {seed}")
    return WorstCase(
        claim.id,
        claim.source,
        refuted=witness is not None,
        worst_ratio=worst.ratio,
        factor=worst.factor,
        instances=search.count,
        witness=witness,
        problem=worst.problem,
        proven=worst.score.proven,
        n_groups=worst.instance.n_groups,
        group_size=worst.instance.group_size if has_seats else None,
        method_seed=worst.instance.seed,
        in_expectation=claim.in_expectation,
        note=joined(" ", filter(None, [_note(trier, find), _note_on_simplifying(find)])) or None,
        answers=_answers(trier, worst),
        worst_ratio_interval=worst.score.ratios,
    )


def _answer_of(trier: Trier, trial: Trial) -> MethodAnswer:
    found = trial.answer
    return MethodAnswer(found.method, trial.instance.seed, trier.options, found.groups, found.value)


def _answers(trier: Trier, trial: Trial) -> Document:
    """Their ratio is that of one run, even where the search was for a mean."""
    better = BetterAnswer(trial.rival, trial.rival_value)
    ratio = trial.answer.value / better.value if better.value else 1.0
    return {"ratio": ratio, "answer": to_json(_answer_of(trier, trial)), "better": to_json(better)}


def _witness(trier: Trier, find: Find, origin: str) -> Document | None:
    trial = find.worst
    if not trial.falls_short or trial.factor is None or (trier.claim.in_expectation and not find.draws):
        return None
    answer = _answer_of(trier, trial)
    witness = make_witness(
        trier.claim.id, trial.factor, trial.problem, answer, trial.better, origin, find.draws
    )
    return to_json(witness)


def _note(trier: Trier, find: Find) -> str | None:
    if trier.claim.in_expectation:
        is_open = find.worst.falls_short and not find.draws
        return (
            "The estimate is below the factor, but fresh draws did not show that the mean is."
            if is_open
            else None
        )
    if trier.is_seeded and find.worst.factor is None:
        return (
            "That is the ratio of one random draw. For the mean, use " + option("in_expectation", True) + "."
        )
    return one_draw_note(trier.claim.id) if trier.is_seeded and find.worst.falls_short else None


def _note_on_simplifying(find: Find) -> str | None:
    if find.worst.ratio <= find.least_ratio + 5e-5:
        return None
    return f"Before it was simplified, its ratio was {find.least_ratio:.4f}."
