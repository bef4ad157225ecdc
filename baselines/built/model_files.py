"""Prepare a model for an LP or MPS file, with names and numbers that every reader takes as they are meant."""

import math
import re
from collections.abc import Sequence
from typing import Any

from covsched.errors import InputError

from ..milp.cbc import pulp, pulp_model, senses
from ..milp.constraints import Column, Constraint
from .formulation import Additions, Formulation

_LONGEST_NAME = 90
_DIGITS_IN_A_FILE = 12
#: What a reader of LP or MPS files could take for a number, a keyword or the name of a section.
_RESERVED = re.compile(
    r"e\d*|e\d.*|inf.*|nan.*|free|bounds?|st|subject|such|end(ata)?|gen(erals?|cons)?|bin(ary|aries)?|"
    r"int(egers?)?|semis?|sos|sets|m(in|ax)(imi[sz]e|imum)?|obj(sense|name)?|rhs|name|rows|columns|ranges|bnd|"
    r"mark(er)?|[qc]section|qc?matrix|quadobj|delayedrows|(model|user)cuts|indicators|pwl(obj|nam|con)",
    re.IGNORECASE,
)


def to_export(formulation: Formulation, added: Additions, scale: float) -> Any:
    """Return a PuLP problem with the objective times ``scale``, which is minimised if that is negative."""
    if added.native and added.native.nonlinear:
        raise InputError(
            f"{added.native.nonlinear[0]} is not one linear constraint, or has integers of 16 digits or "
            "more, so no LP or MPS file can hold it. built.model.export_to_file writes CP-SAT's own format"
        )
    columns, constraints = formulation.joined_with(added)
    bounds = [Constraint(name, {}, lower, upper) for name, lower, upper, _ in columns.values()]
    if rounded := next(filter(_loses_digits, [*constraints, *bounds]), None):
        raise InputError(
            f"a model file keeps {_DIGITS_IN_A_FILE} digits, so it would change the integers of "
            f"{rounded.name!r}, and perhaps the optimum. Write them in a larger unit"
        )
    objective = formulation.objective(added.costs, scale)
    if added.constant:  # readers drop a constant or differ on its sign, so it becomes a fixed variable
        columns = {**columns, -1: Column("constant", 1.0, 1.0, is_integer=False)}
        objective[-1] = added.constant * scale
    problem, _ = pulp_model(
        columns,
        map(_scaled_up, constraints),
        objective,
        column_names=_plain_names([column.name for column in columns.values()]),
        constraint_names=_plain_names(
            [constraint.name for constraint in constraints for _ in senses(constraint)]
        ),
    )
    problem.sense = pulp.LpMaximize if scale > 0 else pulp.LpMinimize
    return problem


def _loses_digits(constraint: Constraint) -> bool:
    """Return whether writing the constraint to a file would round one of its integers.

    Fractional data may be rounded, since such a constraint holds within a tolerance that is wider than the
    rounding.
    """
    numbers = {*constraint.terms.values(), constraint.lower, constraint.upper}
    return (
        any(float(f"{number:.{_DIGITS_IN_A_FILE}g}") != number for number in numbers)
        and constraint.is_integral
    )


def _scaled_up(constraint: Constraint) -> Constraint:
    """Scale a constraint with small coefficients by a power of two, so that the largest is from 1 to 2.

    A solver's tolerance is absolute, so it would ignore a constraint on channel powers near 1e-12.
    """
    largest = max(map(abs, constraint.terms.values()), default=1.0)
    limits = filter(math.isfinite, (constraint.lower, constraint.upper))
    if largest >= 1 or any(abs(limit) >= 1e15 * largest for limit in limits):
        return constraint
    exponent = 1 - math.frexp(largest)[1]
    terms = {column: math.ldexp(coefficient, exponent) for column, coefficient in constraint.terms.items()}
    return Constraint(
        constraint.name, terms, math.ldexp(constraint.lower, exponent), math.ldexp(constraint.upper, exponent)
    )


def _plain_names(names: Sequence[str]) -> list[str]:
    """Return distinct names that no reader can take for a number, a keyword or a new line."""
    taken: dict[str, None] = {}
    for number, name in enumerate(names):
        plain = re.sub(r"[^A-Za-z0-9_]", "_", name)[:_LONGEST_NAME]
        if not plain[:1].isalpha() or _RESERVED.fullmatch(plain):
            plain = f"n_{plain}"
        while plain in taken:
            plain = f"{plain}_{number}"
        taken[plain] = None
    return list(taken)
