"""Where set-ups come from, a function or a list, and how they run on the engine."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from covsched.errors import InputError, describe_exception
from covsched.harness.engine.description import Study
from covsched.harness.engine.fingerprints import fingerprint
from covsched.harness.engine.records import Failure
from covsched.harness.engine.result import LISTED, StudyResult
from covsched.harness.engine.runner import Placement, Work
from covsched.harness.engine.store import read_records, require_fitting
from covsched.harness.engine.study import Tally, run_study
from covsched.harness.setups.digests import digest_of, formula_of
from covsched.harness.setups.series import Setups
from covsched.messages import message_of
from covsched.problems import Problem, require_problem
from covsched.settings.checks import whole_number
from covsched.settings.study import Run
from covsched.system.held_warnings import holding_warnings

#: A function from a seed to a problem, or the problems themselves.
Problems = Callable[[int], Problem] | Iterable[Problem]
_FIRST_TRIES = 3


@dataclass(frozen=True)
class Origin:
    """What a record keeps of its set-up. ``warnings`` arose while it was made or solved."""

    seed: int
    digest: str
    warnings: list[str] = field(default_factory=list)


class HasOrigin(Protocol):
    origin: Origin | None


Body = TypeVar("Body", bound=HasOrigin)


class Setup(NamedTuple):
    """``answers`` are those that the user has already, by name."""

    drop: int
    problem: Problem
    answers: dict[str, Any]


class _Input(NamedTuple):
    """What a worker is sent. It makes the problem itself, if there is a function."""

    drop: int
    problem: Problem | None
    answers: dict[str, Any]


def are_problems(given: object) -> bool:
    """As against one problem, or a scenario."""
    return callable(given) or isinstance(given, list | tuple | Iterator)


class Source:
    """``first`` is an early problem, which shows what kind the study is about."""

    def __init__(
        self,
        problems: Problems,
        drops: int | None,
        seed: int,
        limits: tuple[float | None, float | None],
        answers: Mapping[str, Any] | None = None,
    ) -> None:
        self._make = problems if callable(problems) else None
        self._listed = [] if callable(problems) else _checked_list(problems)
        available = len(self._listed) or Run.drops
        count = available if drops is None else whole_number("drops", drops)
        if self._listed and count > available:
            raise InputError(f"the list holds {available:,} problems, but drops is {count:,}")
        name = getattr(problems, "__name__", "a function") if self._make else "a list"
        self.series = Setups(name, count, whole_number("seed", seed, 0), *limits)

        self._answers = dict(answers or {})
        for name, each in self._answers.items():
            if not hasattr(each, "__len__") or not count <= len(each) <= (len(self._listed) or len(each)):
                raise InputError(f"answers[{name!r}] must list an answer for each of the {count:,} set-ups")
        self.answer_names = [str(name) for name in self._answers]
        self.first = self._first_problem()

    def _first_problem(self) -> Problem:
        """A function that fails on every early seed is at fault itself, and is refused at once."""
        errors = []
        for drop in range(min(self.series.drops, _FIRST_TRIES)):
            try:
                with holding_warnings():  # which come again in the set-up's own run
                    return _problem_of(self._make, self.series, self._read(drop))
            except InputError as error:
                errors.append(error)
        raise InputError("set-up 0: " + message_of(errors[0])) from errors[0]

    def _read(self, drop: int) -> _Input:
        answers = {name: each[drop] for name, each in self._answers.items()}
        return _Input(drop, self._listed[drop] if self._listed else None, answers)

    def run(
        self,
        study: Study[Setups],
        measure: Callable[[Setup], Body],
        plug_ins: Sequence[Callable[..., Any]],
        tally: Tally[Body],
        placement: Placement,
    ) -> StudyResult[Setups]:
        # The formulas of a list may be thousands of closures, of which one shows the code.
        formulas = [formula for formula in [formula_of(self.first)] if formula and self._listed]
        makers = [self._make] if self._make else []
        work = Work(
            self._read, partial(_run, self._make, self.series, measure), [*plug_ins, *makers], formulas
        )
        study = replace(study, design=study.design | {"formula": fingerprint(formulas)})
        warning = _WarningTally(tally)
        outcome = run_study(
            study, work, warning, placement, partial(self._require_unchanged, tally.kind, placement)
        )
        warning.warn_of_the_rest()
        return outcome

    def _require_unchanged(self, kind: type[Body], placement: Placement, study: Study[Setups]) -> None:
        if placement.out is None:
            return
        require_fitting(placement.out, study)
        for record, _ in read_records(placement.out, kind):
            if isinstance(record.body, Failure) or not record.body.origin or record.drop >= self.series.drops:
                continue
            digest = None
            with contextlib.suppress(InputError), holding_warnings():
                read = self._read(record.drop)
                digest = digest_of(_problem_of(self._make, self.series, read), read.answers)
            if digest != record.body.origin.digest:
                raise InputError(
                    f"{placement.out}: set-up {record.drop} has changed since it was stored; choose another "
                    "folder. A function must make the same problem from the same seed"
                )


def _checked_list(problems: Iterable[Problem]) -> list[Problem]:
    listed = list(problems)
    if not listed:
        raise InputError("the list of problems is empty")
    for drop, problem in enumerate(listed):
        if not isinstance(problem, Problem):
            require_problem(problem, f"set-up {drop}")
    return listed


def _problem_of(make: Callable[[int], Problem] | None, series: Setups, read: _Input) -> Problem:
    drop, problem, _ = read
    if make is not None:
        try:
            problem = make(series.seed_of(drop))
        except (Exception, SystemExit) as error:
            reason = describe_exception(error)
            raise InputError(f"{series.name} failed on the seed {series.seed_of(drop)}: " + reason) from error
    else:
        problem = copy.copy(problem)  # so that what is computed from it goes when its set-up ends
    require_problem(problem, "a study")
    assert problem is not None
    return problem


def _run(
    make: Callable[[int], Problem] | None,
    series: Setups,
    measure: Callable[[Setup], Body],
    drop: int,
    read: _Input,
) -> Body:
    with holding_warnings() as held:
        problem = _problem_of(make, series, read)
        digest = digest_of(problem, read.answers)
        body = measure(Setup(drop, problem, read.answers))
    body.origin = Origin(series.seed_of(drop), digest, held)
    return body


class _WarningTally(Generic[Body]):
    """Issues the records' first warnings, each with its set-up, as it hands them on."""

    def __init__(self, tally: Tally[Body]) -> None:
        self.kind = tally.kind
        self._tally = tally
        self._n_warned = 0

    def add(self, drop: int, body: Body) -> None:
        self._tally.add(drop, body)
        texts = body.origin.warnings if body.origin else []
        self._n_warned += bool(texts)
        for text in texts if self._n_warned <= LISTED else ():
            warnings.warn(f"set-up {drop}: " + text, stacklevel=2)

    def warn_of_the_rest(self) -> None:
        if self._n_warned > LISTED:
            warnings.warn(
                f"{self._n_warned - LISTED:,} more set-ups gave warnings, which their records keep",
                stacklevel=2,
            )
