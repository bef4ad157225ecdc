"""Both libraries drop or misread some slips in silence, as a row is added. These models refuse them."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from covsched.errors import InputError

ARRAY_OF_ROWS = (
    "built.x[i] has a variable for each group, so this is an array of rows. Add one for each group, as in "
    "built.x[0, k] + built.x[2, k] <= 1, or add up the variables first"
)


def of_another_build(what: str, variable: str) -> InputError:
    return InputError(
        f"{what} uses {variable} of another build_model call, which means nothing in this model. Write it "
        "in this model's own x"
    )


@functools.cache
def guarded_pulp_problem() -> type:
    import pulp

    class LpProblem(pulp.LpProblem):  # type: ignore[misc]
        def __iadd__(self, other: Any) -> Any:
            row = other[0] if isinstance(other, tuple) else other
            if isinstance(row, np.ndarray):
                raise InputError(ARRAY_OF_ROWS)
            if isinstance(row, bool | np.bool_):
                raise InputError(
                    f"this is plain {row}, and no constraint. PuLP has no !=, so for two binary variables "
                    "write a + b == 1. For a sum that may have no variables, use pulp.lpSum"
                )
            return super().__iadd__(other)

        def __reduce__(self) -> tuple[Any, ...]:
            return pulp.LpProblem.__new__, (pulp.LpProblem,), self.__getstate__()

    return LpProblem


def require_ours(model: Any, variable: Any, what: str) -> None:
    """CP-SAT knows a variable by its number alone, which in another build may be another user's."""
    if variable.model_proto is not model.proto:
        raise of_another_build(what, variable.name)


@functools.cache
def guarded_cp_model() -> type:
    from ortools.sat.python import cp_model

    def variables_in(argument: Any) -> Iterator[Any]:
        if isinstance(argument, cp_model.IntVar):
            yield argument
        elif isinstance(argument, cp_model.BoundedLinearExpression):
            yield from argument.vars
        elif isinstance(argument, cp_model.LinearExpr):
            yield from getattr(argument >= 0, "vars", ())
        elif isinstance(argument, Iterable) and not isinstance(argument, str):
            for item in argument:
                yield from variables_in(item)

    def checked(model: Any, arguments: Iterable[Any]) -> list[Any]:
        listed = [list(each) if isinstance(each, Iterator) else each for each in arguments]
        for variable in variables_in(listed):
            require_ours(model, variable, "this constraint")
        return listed

    class Constraint(cp_model.Constraint):  # type: ignore[misc]
        def __init__(self, model: Any, index: int) -> None:
            super().__init__(model, index)
            self._model = model

        def only_enforce_if(self, *literals: Any) -> Any:
            try:
                super().only_enforce_if(*checked(self._model, literals))
            except InputError:
                self.proto.copy_from(type(self.proto)())  # or it would stay, and hold with no condition
                raise
            return self

        OnlyEnforceIf = only_enforce_if

    def guarded(add: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(add)
        def add_if_ours(model: Any, *arguments: Any, **keywords: Any) -> Any:
            keywords = dict(zip(keywords, checked(model, keywords.values()), strict=True))
            added = add(model, *checked(model, arguments), **keywords)
            return Constraint(model, added.index) if isinstance(added, cp_model.Constraint) else added

        return add_if_ours

    adders = filter(re.compile("add(_.*)?|new_.*interval.*").fullmatch, vars(cp_model.CpModel))
    methods = {name: guarded(getattr(cp_model.CpModel, name)) for name in adders}
    return type("CpModel", (cp_model.CpModel,), methods)
