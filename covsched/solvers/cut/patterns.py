"""Patterns: which of some nodes share a pilot, whatever the pilots' numbers.

A pattern is a restricted growth string: it numbers the pilots in the order of their first use, so 2, 0, 2 has
the pattern 0, 1, 0. There are up to τ! times fewer patterns than assignments. A table lists them in
lexicographic order.
"""

from functools import cache

import numpy as np

from covsched.kernels.arrays import Ints, frozen
from covsched.kernels.jit import step

#: A renaming is one integer, with four bits for each pilot: its new number plus 1, or 0 while it is unused.
#: Tables that fit in memory have too few nodes to use more than 15 pilots.
_BITS = 4
_MASK = 2**_BITS - 1


@cache
def count_patterns(n_nodes: int, n_groups: int, n_used: int = 0) -> int:
    """Count the ways to extend a pattern that uses ``n_used`` pilots by ``n_nodes`` more nodes."""
    if not n_nodes:
        return 1
    with_a_new_pilot = count_patterns(n_nodes - 1, n_groups, n_used + 1) if n_used < n_groups else 0
    return n_used * count_patterns(n_nodes - 1, n_groups, n_used) + with_a_new_pilot


@cache
def completions(width: int, n_groups: int) -> Ints:
    """Tabulate `count_patterns` by (nodes to come, pilots in use), for patterns of up to ``width`` nodes."""
    table = np.zeros((width + 1, width + 2), np.int64)
    for to_come in range(width + 1):
        for n_used in range(min(width - to_come, n_groups) + 1):
            table[to_come, n_used] = count_patterns(to_come, n_groups, n_used)
    return frozen(table)


@step
def renamed(renaming: int, n_used: int, pilot: int) -> tuple[int, int, int]:
    """Extend a pattern by ``pilot``. Return its number there, the new renaming and the new ``n_used``."""
    number = ((renaming >> (_BITS * pilot)) & _MASK) - 1
    if number >= 0:
        return number, renaming, n_used
    return n_used, renaming | ((n_used + 1) << (_BITS * pilot)), n_used + 1
