"""A factor as text, such as ``1-(1-1/U)**U``. It is parsed and walked, and never run as code."""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

from covsched.errors import InputError

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # in floats, so that a vast power overflows at once
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "min": min,
    "max": max,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
}
_CONSTANTS = {"e": math.e, "pi": math.pi}
_MOST_CHARACTERS = 300
_GRAMMAR = f"a factor may hold numbers, tau, U, e, pi, + - * / ** and {', '.join(_FUNCTIONS)}"


def parse_factor(text: str) -> float | Callable[..., float]:
    """A number, a function of τ, or a function of τ and U. A function keeps its ``formula``."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"--factor has more than {_MOST_CHARACTERS} characters")
    try:
        return float(text)
    except ValueError:
        pass
    try:
        tree = ast.parse(text.strip().replace("^", "**").replace("τ", "tau"), mode="eval").body
    except (SyntaxError, ValueError):
        raise InputError(f"--factor {text!r} is not a formula; {_GRAMMAR}") from None
    names = _variables(tree)

    def of_both(n_groups: int, group_size: int) -> float:
        return _value(tree, {"tau": n_groups, "U": group_size})

    def of_tau(n_groups: int) -> float:
        return _value(tree, {"tau": n_groups})

    factor: Any = of_both if "U" in names else of_tau
    factor.formula = text
    return factor  # type: ignore[no-any-return]


def _variables(node: ast.expr) -> set[str]:
    """Those that the formula uses. Raises if it holds anything but arithmetic."""
    match node:
        case ast.Constant(value) if type(value) in (int, float):
            return set()
        case ast.Name(name) if name in ("tau", "U", *_CONSTANTS):
            return {name}
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _variables(operand)
        case ast.BinOp(left, operation, right) if type(operation) in _OPERATORS:
            return _variables(left) | _variables(right)
        case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS:
            return set().union(*map(_variables, arguments))
    raise InputError(f"--factor cannot hold {ast.unparse(node)!r}; {_GRAMMAR}")


def _value(node: Any, sizes: dict[str, int]) -> float:
    match node:
        case ast.Name(name):
            return float({**_CONSTANTS, **sizes}[name])
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_value(operand, sizes))
        case ast.BinOp(left, operation, right):
            return _OPERATORS[type(operation)](_value(left, sizes), _value(right, sizes))
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*(_value(argument, sizes) for argument in arguments))
    return float(node.value)
