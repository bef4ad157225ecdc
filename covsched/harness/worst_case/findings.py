"""The search at one choice of sizes, as a result with its witness."""

from covsched.display.documents import stamp
from covsched.errors import MethodError
from covsched.harness.engine.records import to_json
from covsched.harness.expectation import one_draw_note
from covsched.harness.witness import BetterAnswer, MethodAnswer, make_witness
from covsched.harness.worst_case.result import WorstCase
from covsched.harness.worst_case.search import Search
from covsched.io.saved import problem_to_json
from covsched.messages import joined, option
from covsched.solvers.deadline import Deadline


def worst_in(search: Search, budget: float, deadline: Deadline, seed: int) -> WorstCase:
    """Run a search, and return what it found."""
    trier = search.trier
    claim = trier.claim
    has_seats = claim.problem != "cut"
    try:
        worst, least_ratio, draws = search.run(budget, deadline)
    except MethodError as error:
        failure = {"method": error.method, "reason": error.reason, "seed": trier.last_seed}
        return WorstCase(
            claim.id,
            claim.source,
            search.count,
            failure=stamp("failure") | failure | {"problem": problem_to_json(error.problem)},
            n_groups=search.space.n_groups,
            group_size=search.space.group_size if has_seats else None,
        )

    found = worst.answer
    answer = MethodAnswer(found.method, worst.instance.seed, trier.options, found.groups, found.value)
    better = BetterAnswer(worst.rival, worst.rival_value)
    ratio_of_one_run = answer.value / better.value if better.value else 1.0
    witness = None
    if worst.factor and worst.falls_short and (draws or not claim.in_expectation):
        origin = f"worst-case search with seed {seed}"
        witness = to_json(
            make_witness(claim.id, worst.factor, worst.problem, answer, worst.better, origin, draws)
        )

    notes = []
    if claim.in_expectation:
        if worst.falls_short and not draws:
            notes.append("The estimate is below the factor, but fresh draws did not show that the mean is.")
    elif trier.is_seeded and worst.factor is None:
        notes.append(
            "That is the ratio of one random draw. For the mean, use " + option("in_expectation", True) + "."
        )
    elif trier.is_seeded and worst.falls_short:
        notes.append(one_draw_note(claim.id))
    if worst.ratio > least_ratio + 5e-5:
        notes.append(f"Before it was simplified, its ratio was {least_ratio:.4f}.")

    return WorstCase(
        claim.id,
        claim.source,
        search.count,
        refuted=witness is not None,
        worst_ratio=worst.ratio,
        factor=worst.factor,
        witness=witness,
        problem=worst.problem,
        proven=worst.score.proven,
        n_groups=worst.instance.n_groups,
        group_size=worst.instance.group_size if has_seats else None,
        method_seed=answer.seed,
        in_expectation=claim.in_expectation,
        note=joined(" ", notes) or None,
        answers={"ratio": ratio_of_one_run, "answer": to_json(answer), "better": to_json(better)},
        worst_ratio_interval=worst.score.ratios,
    )
