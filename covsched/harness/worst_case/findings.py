"""Turning the search at one choice of sizes into a `WorstCase` with its witness."""

from dataclasses import replace
from functools import partial
from statistics import fmean

from covsched.display.documents import stamp
from covsched.errors import MethodError
from covsched.harness.claims import Claim
from covsched.harness.engine.records import to_json
from covsched.harness.expectation import one_draw_note, shown_to_fall_short
from covsched.harness.ratios import Score
from covsched.harness.witness import BetterSolution, MethodSolution, make_witness
from covsched.harness.worst_case.instance import Instance, Space
from covsched.harness.worst_case.result import WorstCase
from covsched.harness.worst_case.search import Search
from covsched.io.saved import problem_to_json
from covsched.messages import option
from covsched.solvers.deadline import Deadline


def worst_in(search: Search, budget: float, deadline: Deadline, seed: int) -> WorstCase:
    """Run a search for at most ``budget`` instances, and return its result or the method's failure."""
    evaluator = search.evaluator
    claim = evaluator.claim
    draws = None
    try:
        worst = search.run(budget, deadline)
        incumbent = worst.incumbent
        if claim.in_expectation and worst.factor and incumbent.value:
            draw = partial(evaluator.run, worst.problem)
            draws = shown_to_fall_short(
                worst.problem, draw, incumbent, worst.factor, worst.instance.seed, deadline
            )
    except MethodError as error:
        failure = stamp("failure") | {
            "method": error.method,
            "reason": error.reason,
            "seed": evaluator.last_seed,
            "problem": problem_to_json(error.problem),
        }
        return WorstCase(
            claim.id, claim.source, search.count, *sizes_of(search.space, claim), failure=failure
        )

    if draws:
        worst = replace(worst, draws=[draws.mean])
    found = worst.solution
    answer = MethodSolution(found.method, worst.instance.seed, evaluator.options, found.groups, found.value)
    answers = {
        "ratio": found.value / incumbent.value if incumbent.value else 1.0,
        "answer": answer,
        "better": BetterSolution(incumbent.groups, incumbent.value),
    }
    witness = None
    if worst.factor and worst.falls_short and (draws or not claim.in_expectation):
        origin = f"worst-case search with seed {seed}"
        witness = to_json(
            make_witness(claim.id, worst.factor, worst.problem, answer, incumbent, origin, draws)
        )

    note = None
    if claim.in_expectation:
        if worst.falls_short and not draws:
            note = "The estimate is below the factor, but fresh draws did not show that the mean is."
    elif evaluator.is_seeded and worst.factor is None:
        note = (
            "That is the ratio of one random draw. For the mean, use " + option("in_expectation", True) + "."
        )
    elif evaluator.is_seeded and worst.falls_short:
        note = one_draw_note(claim.id)

    score = Score(fmean(worst.draws), incumbent.value, worst.bound)
    return WorstCase(
        claim.id,
        claim.source,
        search.count,
        *sizes_of(worst.instance, claim),
        refuted=witness is not None,
        worst_ratio=worst.ratio,
        worst_ratio_interval=score.ratios,
        proven=score.proven,
        factor=worst.factor,
        witness=witness,
        problem=worst.problem,
        in_expectation=claim.in_expectation,
        note=note,
        answers=to_json(answers),
    )


def sizes_of(sized: Space | Instance, claim: Claim) -> tuple[int | None, int | None]:
    """Return τ and U. The cut has no U."""
    return sized.n_groups, None if claim.problem == "cut" else sized.group_size
