"""Parsing a factor given as text, such as ``1-(1-1/U)**U``. The text never runs as Python code."""

import ast
import contextlib
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from simpleeval import DEFAULT_OPERATORS, InvalidExpression, simple_eval

from covsched.errors import InputError

#: Powers are taken in floats, so that a huge one overflows at once.
_OPERATORS = DEFAULT_OPERATORS | {ast.Pow: math.pow}
_FUNCTIONS = {"min": min, "max": max, "exp": math.exp, "log": math.log, "sqrt": math.sqrt}
#: Numbers, names and the signs of arithmetic. This leaves no room for text, an index or an attribute.
_WORDS = re.compile(r"(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|tau|U|exp|e|pi|min|max|log|sqrt|[-+*/(), ])++")
_MOST_CHARACTERS = 300
_GRAMMAR = (
    f"a factor has at most {_MOST_CHARACTERS} characters, and may hold numbers, tau, U, e, pi, + - * / ** "
    "and min, max, exp, log, sqrt"
)


def parse_factor(text: str) -> float | Callable[..., float]:
    """Parse a factor into a number, a function of τ, or a function of τ and U.

    A function keeps the text in its attribute ``formula``, so that a report can repeat the command.
    """
    with contextlib.suppress(ValueError):
        return float(text)
    formula = text.strip().replace("^", "**").replace("τ", "tau")
    refusal = InputError(f"--factor {text!r} is not a formula; {_GRAMMAR}")
    if len(text) > _MOST_CHARACTERS or not _WORDS.fullmatch(formula):
        raise refusal

    def evaluate(n_groups: int, group_size: int) -> float:
        names = {"tau": n_groups, "U": group_size, "e": math.e, "pi": math.pi}
        return float(simple_eval(formula, _OPERATORS, _FUNCTIONS, names, allowed_attrs={}))

    try:
        with contextlib.suppress(ArithmeticError, ValueError):  # these sizes may never be asked for
            evaluate(2, 3)
    except (SyntaxError, TypeError, InvalidExpression):
        raise refusal from None
    factor: Any = evaluate if "U" in formula else partial(evaluate, group_size=1)
    factor.formula = text
    return factor  # type: ignore[no-any-return]
