"""Taking the user's instances from a function or a list, and running them as a study."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, cast

from msgspec import Struct

from covsched.display.documents import Document
from covsched.errors import InputError, describe_exception
from covsched.harness.engine.description import Study
from covsched.harness.engine.records import Failure
from covsched.harness.engine.result import StudyResult
from covsched.harness.engine.runner import Placement, Work
from covsched.harness.engine.store import stored_records
from covsched.harness.engine.study import Result, Tally, run_study
from covsched.harness.user_instances.grid import after_the_stored, points_of
from covsched.harness.user_instances.hashes import formulas_of, hash_of_instance
from covsched.harness.user_instances.series import INSTANCES_PER_SEED, InstanceSeries
from covsched.messages import message_of, option
from covsched.problems import BuiltModel, Solvable, is_constrained, require_solvable
from covsched.settings.checks import checked_integer
from covsched.settings.study import Run
from covsched.solvers.method import Method
from covsched.system.files import PathLike
from covsched.system.held_warnings import holding_warnings
from covsched.system.sharing import without_folders

#: A function from a seed and any keywords of a grid to a problem, or the problems, perhaps by name.
Problems = Callable[..., Solvable] | Iterable[Solvable] | Mapping[Any, Solvable]
_FIRST_TRIES = 3
_SAME_ENDS = " that end in the same name, which is all that a study keeps of an absolute path; rename one"


class Origin(Struct):
    """The provenance of a record's instance.

    ``digest`` is the hash of the instance, and ``warnings`` arose while it was made or solved.
    """

    seed: int
    digest: str
    warnings: list[str] = []


class HasOrigin(Protocol):
    """A record with room for an `Origin`."""

    origin: Origin | None


Body = TypeVar("Body", bound=HasOrigin)


class UserInstance(NamedTuple):
    """The input of one instance, as it is sent to a worker.

    Attributes:
        drop: the instance's index.
        problem: the problem. If a function makes it, this is None until the worker has called that.
        answers: the solutions that the user has already, by name.
        earlier: the instance's stored record, if that lacks some method.
    """

    drop: int
    problem: Any
    answers: dict[str, Any]
    earlier: Any = None
    #: The function's keywords as they were given, with any paths in full.
    keywords: Mapping[str, Any] = {}


class FromACommand(NamedTuple):
    """The problems of a command, with the file, folder or function that it names, and all its ``words``."""

    problems: Any
    file: str
    words: Sequence[str]


def are_problems(given: object) -> bool:
    """Return whether an argument stands for many problems, and not for one problem or a scenario."""
    return callable(given) or isinstance(given, list | tuple | Iterator)


class Source:
    """The user's instances, validated and numbered.

    Attributes:
        series: their numbering, seeds and time limits.
        answers: for each name, the user's stored solution of every instance.
        is_split_by_size: whether the tables are split by the problems' dimensions.
        first: an early problem, which shows what kind the study is about.
    """

    def __init__(
        self,
        problems: Problems | FromACommand,
        drops: int | None,
        seed: int,
        limits: tuple[float | None, float | None],
        answers: Mapping[str, Any] | None = None,
        over: Mapping[str, Any] | None = None,
        stored: InstanceSeries | None = None,
    ) -> None:
        """Validate the arguments. ``stored`` is the series that the study's folder has so far."""
        name = getattr(problems, "__name__", "a function") if callable(problems) else "a list"
        flags: tuple[str, ...] = ()
        if isinstance(problems, FromACommand):
            name, flags = without_folders((problems.file, tuple(problems.words)))
            problems = cast(Problems, problems.problems)
        named = _by_short_name(problems, "problems") if isinstance(problems, Mapping) else {}
        self._make = problems if callable(problems) else None
        listed = [] if callable(problems) else list(named.values() or problems)
        if not (listed or self._make):
            raise InputError("the list of problems is empty")
        for place, problem in zip(named or range(len(listed)), listed, strict=True):
            require_solvable(problem, f"instance {place}")
        self._earlier: Mapping[int, Any] = {}

        given = points_of(over) if over is not None else []
        if given and (listed or answers):
            raise InputError(
                option("over") + " is for a function that makes the problems, with no stored solutions"
            )
        self._keywords = {tuple(without_folders(point).values()): point for point in given}
        if len(self._keywords) < len(given):
            raise InputError(option("over") + " has paths" + _SAME_ENDS)

        count = (len(listed) or Run.drops) if drops is None else checked_integer("drops", drops)
        if listed and count > len(listed):
            raise InputError(f"the list holds {len(listed):,} problems, but drops is {count:,}")
        if given and count > INSTANCES_PER_SEED:
            raise InputError(f"a point of a grid can have at most {INSTANCES_PER_SEED:,} instances")
        names = list(named)[:count]
        points = without_folders(given) or [{"instance": each} for each in names]
        stored = stored or InstanceSeries(name, count, seed, *limits)
        self.series = series = InstanceSeries(
            name,
            1 if names else count,
            checked_integer("seed", seed, 0),
            *limits,
            flags,
            after_the_stored(points, stored.over),
            {each: stored.best_known.get(each) for each in names},
            stored.against,
        )
        self.is_split_by_size = bool(listed) and not names
        # The place of a named instance in the user's lists is not its index.
        self._places = {drop: names.index(series.name_of(drop)) for drop in series.indices()} if names else {}
        self._listed = listed[:count]

        self.answers = _by_short_name(answers or {}, "stored solutions")
        for name, each in self.answers.items():
            if names and isinstance(each, Mapping):
                self.answers[name] = list(map(_by_short_name(each, "solutions").get, names))
            elif not hasattr(each, "__len__") or not count <= len(each) <= (len(listed) or len(each)):
                raise InputError(
                    f"answers[{name!r}] must list a solution for each of the {count:,} instances"
                )
        self.first = self._first_problem()

    def _first_problem(self) -> Solvable:
        """Return the first problem that can be made. Refuse a function that fails on every early seed."""
        errors = []
        for drop in islice(self.series.indices(), _FIRST_TRIES):
            try:
                with holding_warnings():  # which come again in the instance's own run
                    return _problem_of(self._make, self.series, self._read(drop))
            except InputError as error:
                errors.append(error)
        raise InputError("instance 0: " + message_of(errors[0])) from errors[0]

    def _read(self, drop: int) -> UserInstance:
        """Return the input of the instance with that index."""
        place = self._places.get(drop, drop)
        problem = self._listed[place] if self._listed else None
        answers = {name: each[place] for name, each in self.answers.items()}
        keywords = self._keywords.get(tuple(self.series.point_of(drop).values()), {})
        return UserInstance(drop, problem, answers, self._earlier.get(drop), keywords)

    def run(
        self,
        study: Study[InstanceSeries],
        measure: Callable[[UserInstance], Body],
        methods: Collection[Method],
        tally: Tally[Body, Result],
        placement: Placement,
        factors: Sequence[Callable[..., Any]] = (),
        earlier: tuple[Document, Collection[Method]] | None = None,
        unfinished: Callable[[], Mapping[int, Body]] = dict,
    ) -> Result:
        """Run ``measure`` on every instance as a study, and return the tally's result.

        ``factors`` are the user's factor functions, which are hashed with the methods. ``earlier`` and
        ``unfinished`` are for a stored study that gains methods, as in `Work`.
        """

        def plug_ins_of(methods: Collection[Method]) -> list[Callable[..., Any]]:
            of_methods = [function for method in methods for function in method.plug_ins]
            return [*of_methods, *factors, *([self._make] if self._make else [])]

        def take_up_unfinished() -> Collection[int]:
            self._earlier = unfinished()
            return self._earlier

        places = self._places.values() or range(len(self._listed))
        formulas = [formulas_of(self._listed[place]) for place in places]
        work = Work(
            self._read,
            partial(_run, self._make, self.series, measure),
            plug_ins_of(methods),
            formulas if any(formulas) else (),
            self.series.limits.timed(methods, is_constrained(self.first)),
            (earlier[0], plug_ins_of(earlier[1])) if earlier else None,
            take_up_unfinished,
        )
        return run_study(
            study,
            work,
            _WarningTally(tally, self.series),
            placement,
            partial(self._require_unchanged, tally.kind, placement.out),
        )

    def _require_unchanged(self, kind: type[Body], out: PathLike | None) -> None:
        """Make every stored instance again, and refuse to resume if the hash of one has changed."""
        if out is None:
            return
        wanted = self.series.indices()
        for record in stored_records(out, kind):
            if isinstance(record.body, Failure) or not record.body.origin or record.drop not in wanted:
                continue
            instance_hash = None
            with contextlib.suppress(InputError), holding_warnings():
                read = self._read(record.drop)
                instance_hash = hash_of_instance(_problem_of(self._make, self.series, read), read.answers)
            if instance_hash != record.body.origin.digest:
                raise InputError(
                    f"{out}: instance {self.series.name_of(record.drop)} has changed since it was "
                    "stored; choose another folder. A function must make the same problem from the same seed"
                )


def _by_short_name(given: Mapping[Any, Any], noun: str) -> dict[str, Any]:
    """Return a mapping with its keys as text, and with absolute paths cut to their last names."""
    found = {without_folders(str(name)): each for name, each in given.items()}
    if len(found) < len(given):
        raise InputError(f"two {noun} have paths" + _SAME_ENDS)
    return found


def _problem_of(make: Callable[..., Solvable] | None, series: InstanceSeries, read: UserInstance) -> Solvable:
    """Return an instance's problem: the result of calling ``make``, or else the listed one."""
    problem = read.problem
    if make is not None:
        seed = series.seed_of(read.drop)
        try:
            problem = make(seed, **read.keywords)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{series.name} failed on the seed {seed}: " + describe_exception(error)
            ) from error
    elif not isinstance(problem, BuiltModel):
        problem = copy.copy(problem)  # so that its cached arrays are freed once it is solved
    require_solvable(problem, "a study")
    return cast(Solvable, problem)


def _run(
    make: Callable[..., Solvable] | None,
    series: InstanceSeries,
    measure: Callable[[UserInstance], Body],
    drop: int,
    read: UserInstance,
) -> Body:
    """Make and measure one instance in a worker, and add its `Origin` to the record."""
    with holding_warnings() as held:
        problem = _problem_of(make, series, read)
        instance_hash = hash_of_instance(problem, read.answers)
        body = measure(read._replace(problem=problem))
    body.origin = Origin(series.seed_of(drop), instance_hash, held)
    return body


class _WarningTally(Generic[Body, Result]):
    """A wrapper of a tally that issues each distinct warning once, naming the first instance with it."""

    def __init__(self, tally: Tally[Body, Result], series: InstanceSeries) -> None:
        self._series = series
        self.kind = tally.kind
        self._tally = tally
        self._issued: set[str] = set()

    def add(self, drop: int, body: Body) -> None:
        self._tally.add(drop, body)
        for text in body.origin.warnings if body.origin else ():
            if text not in self._issued:
                self._issued.add(text)
                warnings.warn(f"instance {self._series.name_of(drop)}: " + text, stacklevel=2)

    def result(self, outcome: StudyResult[InstanceSeries]) -> Result:
        return self._tally.result(outcome)
