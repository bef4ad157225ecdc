"""A ``CpModel`` that refuses variables of another built model as a constraint is added.

CP-SAT identifies a variable by its index alone. It would silently take a foreign variable for whichever of
its own has that index, and the mistake could not be detected later.
"""

import functools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from covsched.errors import InputError

from ..milp.cp_sat import cp_model
from .live import of_another_build


def require_ours(model: Any, variable: Any, what: str) -> None:
    """Raise `InputError` if the variable belongs to another model. ``what`` names where it is used."""
    if variable.model_proto is not model.proto:
        raise of_another_build(what, variable.name)


def _variables_in(argument: Any) -> Iterator[Any]:
    """Yield the variables in an argument of a ``CpModel`` method, however deeply they are nested."""
    if isinstance(argument, cp_model.IntVar):
        yield argument
    elif isinstance(argument, cp_model.BoundedLinearExpression):
        yield from argument.vars
    elif isinstance(argument, cp_model.LinearExpr):
        yield from getattr(argument >= 0, "vars", ())
    elif isinstance(argument, Iterable) and not isinstance(argument, str):
        for item in argument:
            yield from _variables_in(item)


def _checked(model: Any, arguments: Iterable[Any]) -> list[Any]:
    """Return the arguments, with iterators turned into lists, after checking all their variables."""
    listed = [list(each) if isinstance(each, Iterator) else each for each in arguments]
    for variable in _variables_in(listed):
        require_ours(model, variable, "this constraint")
    return listed


class Constraint(cp_model.Constraint):  # type: ignore[misc]
    """A CP-SAT constraint that also checks its enforcement literals."""

    def __init__(self, model: Any, index: int) -> None:
        super().__init__(model, index)
        self._model = model

    def only_enforce_if(self, *literals: Any) -> Any:
        """Add the enforcement literals, or clear the constraint and raise if one is foreign."""
        try:
            super().only_enforce_if(*_checked(self._model, literals))
        except InputError:
            self.proto.copy_from(type(self.proto)())  # or it would stay, and hold with no condition
            raise
        return self

    OnlyEnforceIf = only_enforce_if


def _guarded(add: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method of ``CpModel`` so that it checks the variables in its arguments."""

    @functools.wraps(add)
    def add_if_ours(model: Any, *arguments: Any, **keywords: Any) -> Any:
        keywords = dict(zip(keywords, _checked(model, keywords.values()), strict=True))
        added = add(model, *_checked(model, arguments), **keywords)
        return Constraint(model, added.index) if isinstance(added, cp_model.Constraint) else added

    return add_if_ours


_ADDERS = filter(re.compile("add(_.*)?|new_.*interval.*").fullmatch, vars(cp_model.CpModel))
GuardedCpModel = type(
    "CpModel", (cp_model.CpModel,), {name: _guarded(getattr(cp_model.CpModel, name)) for name in _ADDERS}
)
