"""Check covsched's certificates and witnesses, in exact integers, with the standard library alone.

    python checker.py FILE...

This file imports nothing from covsched, so it can be copied out, read and run on its own. It exits with 0 if
every file is valid, 1 if one is not, and 2 if one cannot be read.

A certificate's proof is a branch-and-bound tree with a dual solution at each leaf. Each leaf's bound is a
Lagrangian relaxation, which holds for any dual values of the right sign, so the checker only has to evaluate
it. Below, w[i,s] is the weight of user i on beam s, and τ is the number of groups. The files keep dual values
under the key "prices". docs/reference/certificates.md describes the format and proves each bound.
"""

import copy
import json
import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, chain, combinations, compress
from operator import add, mul
from pathlib import Path
from typing import Any, NamedTuple

FORMAT_VERSIONS = {"problem": 2, "witness": 2, "certificate": 3}
#: A certificate that needs more steps is refused. A step is about the work of trying one weight.
MAX_STEPS = 100_000_000
MAX_MEMBERS = 2_000_000
MAX_FALSE_ALARM = 1e-6
OPTIMALITY_GAP = Fraction(1, 10**9)
_FINER_THAN_WEIGHTS = 2**64  # how much finer than the weights' unit the dual values are rounded
_MATRIX_BITS = 178  # the precision of a Cholesky factorisation, which so takes the same time at any scale
_SIDE_KEYS = {"costs", "allowed", "fixed", "apart"}

Pairs = tuple[tuple[int, int], ...]
#: One member's scaled weights, by beam or by neighbour.
Weights = dict[int, int]


class Unreadable(ValueError):
    """The file is no certificate or witness, or would take too long to check."""


class Invalid(ValueError):
    """The file does not show what it states."""


# ---------------------------------------------------------------- reading


def get(document: Any, key: str) -> Any:
    """Return the value of a key that must be present."""
    if not isinstance(document, dict) or key not in document:
        raise Unreadable(f"the key {key!r} is missing")
    return document[key]


def listed(document: Any, key: str, length: int | None = None) -> Sequence[Any]:
    """Return the value of a key that must be a list, of the given length if there is one."""
    value = get(document, key)
    if not isinstance(value, list | tuple) or length not in (None, len(value)):
        raise Unreadable(f"{key} must be a list" + ("" if length is None else f" of {length}"))
    return value


def table(document: Any, key: str, width: int, length: int | None = None) -> Sequence[Sequence[Any]]:
    """Return the value of a key that must be a list of lists, each of the given width."""
    rows = listed(document, key, length)
    if not all(isinstance(row, list | tuple) and len(row) == width for row in rows):
        raise Unreadable(f"each item of {key} must be a list of {width}")
    return rows


def optional_table(document: Any, key: str, *shape: int) -> Sequence[Sequence[Any]]:
    """Return a `table`, or no rows if the key is absent."""
    return table(document, key, *shape) if key in document else []


def integer(value: Any, what: str, low: int = 1, high: float = math.inf) -> int:
    """Return a value that must be an integer from ``low`` to ``high``. ``what`` names it in the error."""
    if type(value) is not int or not low <= value <= high:
        raise Unreadable(f"{what} must be an integer from {low} to {high}, not {value!r}")
    return value


def double(value: Any, what: str, low: float = -math.inf) -> float:
    """Return the nearest IEEE double to a value that must be a finite number of at least ``low``."""
    if type(value) not in (int, float) or not abs(value) <= sys.float_info.max or value < low:
        raise Unreadable(f"{what} must be a finite number from {low} up, not {value!r}")
    return float(value)


def require_format(document: Any, name: str) -> None:
    """Refuse a document that is not of the named format, in a version that this checker knows."""
    if get(document, "format") != f"covsched-{name}":
        raise Unreadable(f'expected "format": "covsched-{name}", but found {document["format"]!r}')
    if integer(get(document, "format_version"), "format_version") > FORMAT_VERSIONS[name]:
        raise Unreadable(f"its format_version is newer than this checker's {FORMAT_VERSIONS[name]}; upgrade")


class Problem:
    """A coverage or cut problem, read from its JSON document, with integer weights.

    A member is a user or a graph's node, and there are ``count`` of them. ``rows[i]`` maps each beam or
    neighbour of member i to its weight times ``scale``, a power of two that makes every weight an integer.
    Only a cut that ``is_certified`` may have negative weights, costs or side constraints.
    """

    def __init__(self, document: Any, is_certified: bool = False) -> None:
        self.is_cut = get(document, "kind") == "cut"
        self.is_general = self.is_cut and is_certified
        self.is_constrained = bool(document.keys() & _SIDE_KEYS)
        has_a_limit = ("group_size" if self.is_cut else "budget") in document
        if has_a_limit or (self.is_constrained and not self.is_general):
            raise Unreadable("a problem with these costs or side constraints cannot be checked")
        require_format(document, "problem")
        if not self.is_cut and document["kind"] != "coverage":
            raise Unreadable(f"only coverage and the cut can be checked, not {document['kind']!r}")
        self.n_groups = integer(get(document, "n_groups"), "n_groups", 1, 100_000)
        self.count, self.n_columns = (
            integer(n, "shape", 0, MAX_MEMBERS) for n in listed(document, "shape", 2)
        )
        if self.is_cut and self.count != self.n_columns:
            raise Unreadable("a graph's shape must be square")
        entries = table(document, "entries", 3)
        costs = optional_table(document, "costs", self.n_groups, self.count)
        numbers = chain((weight for _, _, weight in entries), *costs)
        denominators = (double(number, "a weight").as_integer_ratio()[1] for number in numbers)
        self.scale = max(denominators, default=1) * _FINER_THAN_WEIGHTS
        self.costs = {
            (member, group): self.scaled(float(cost))
            for member, row in enumerate(costs)
            for group, cost in enumerate(row)
        }
        self.read_weights(entries)
        self._read_side_constraints(document)
        self.disjoint = self.is_cut or document.get("disjoint", True)
        if type(self.disjoint) is not bool:
            raise Unreadable("disjoint must be true or false")
        #: A group holds at most one member of each cell. By default each member is a cell of its own.
        self.cell: Sequence[int] = range(self.count)
        if self.is_cut and document.get("cells") is not None:
            cells = listed(document, "cells", self.count)
            self.cell = [integer(cell, "a cell", 0, MAX_MEMBERS) for cell in cells]
        size = MAX_MEMBERS if self.is_cut else get(document, "group_size")
        sizes = [size] * self.n_groups if type(size) is int else listed(document, "group_size", self.n_groups)
        self.sizes = [integer(size, "a group's size") for size in sizes]

    def read_weights(self, entries: Sequence[Any]) -> None:
        """Set ``rows``, ``weights`` and ``step`` from the (member, column, weight) entries."""
        self.rows: list[Weights] = [{} for _ in range(self.count)]
        for member, column, weight in entries:
            row = self.rows[self.member(member)]
            if integer(column, "a column", 0, self.n_columns - 1) in row:
                raise Unreadable(f"the entry ({member}, {column}) is listed twice")
            scaled = self.scaled(double(weight, "a weight", -math.inf if self.is_general else 0))
            if not self.is_cut:
                row[column] = scaled
            elif member != column:  # a loop is never cut
                row[column] = self.rows[column][member] = scaled
        self.weights = [weight for row in self.rows for weight in row.values()]
        #: Every solution's value is a multiple of this.
        self.step = math.gcd(*self.weights, *self.costs.values()) or 1

    def _read_side_constraints(self, document: Any) -> None:
        """Set the groups that are ``allowed`` for each member, and the pairs that must be ``apart``."""
        self.allowed: list[Sequence[int]] = [range(self.n_groups)] * self.count
        for member, row in enumerate(optional_table(document, "allowed", self.n_groups, self.count)):
            if set(map(type, row)) != {bool}:
                raise Unreadable("allowed must hold true or false")
            self.allowed[member] = list(compress(range(self.n_groups), row))
        for member, group in optional_table(document, "fixed", 2):
            is_allowed = integer(group, "a group", 0) in self.allowed[self.member(member)]
            self.allowed[member] = [group] if is_allowed else []
        self.apart = {frozenset(map(self.member, pair)) for pair in optional_table(document, "apart", 2)}

    def member(self, index: Any) -> int:
        """Return an index that must be a member's."""
        return integer(index, "a member", 0, self.count - 1)

    def scaled(self, number: float) -> int:
        """Return the number times ``scale``, rounded down. For a weight this is exact."""
        numerator, denominator = number.as_integer_ratio()
        return numerator * self.scale // denominator

    def duals(self, node: Any, length: int, low: float = 0) -> list[int]:
        """Read the dual values of a proof's node, times ``scale`` and rounded down."""
        return [self.scaled(double(dual, "a dual value", low)) for dual in listed(node, "prices", length)]

    def value(self, solution: Any, name: str) -> Fraction:
        """Return the exact value of a solution, or raise `Invalid` under ``name`` if it is infeasible."""
        groups = get(solution, "groups")
        if fault := self._violation(groups):
            raise Invalid(f"{name} is infeasible: {fault}")
        if self.is_cut:
            uncut = sum(
                w for group in map(set, groups) for u in group for v, w in self.rows[u].items() if v in group
            )
            costs = sum(self.costs.get((u, g), 0) for g, group in enumerate(groups) for u in group)
            return Fraction((sum(self.weights) - uncut) // 2 - costs, self.scale)  # each edge is in two rows
        rows = [[self.rows[member] for member in group] for group in groups]
        if sum(map(len, chain(*rows))) > MAX_STEPS:
            raise Unreadable(f"its solution alone has more than the limit of {MAX_STEPS:,} weights")
        return Fraction(sum(map(coverage, rows)), self.scale)

    def _violation(self, groups: Any) -> str | None:
        """Describe the first constraint that the groups violate, or return None if they are feasible."""
        if not isinstance(groups, list | tuple) or len(groups) != self.n_groups:
            return f"it must have {self.n_groups} groups"
        for group, size in zip(groups, self.sizes, strict=True):
            if not isinstance(group, list | tuple) or any(
                type(m) is not int or not 0 <= m < self.count for m in group
            ):
                return f"a group must list indices from 0 to {self.count - 1}"
            if len(group) > size or has_repeats([self.cell[m] for m in group]):
                return f"the group {group} is too large, or has a member or a cell twice"
        members = list(chain(*groups))
        if self.disjoint and has_repeats(members):
            return "a member is in two groups"
        if self.is_cut and len(members) < self.count:
            return "a node is in no group"
        group_of = {member: number for number, group in enumerate(groups) for member in group}
        if any(group not in self.allowed[member] for member, group in group_of.items()):
            return "a node is in a group that is not allowed"
        if any(len({group_of[member] for member in pair}) < 2 for pair in self.apart):
            return "two nodes that must be apart share a group"
        return None


def has_repeats(items: Sequence[int]) -> bool:
    """Return whether any item occurs twice."""
    return len(set(items)) < len(items)


def coverage(rows: Sequence[Weights]) -> int:
    """Return the coverage of the users with these weights: Σ_s max_i w[i,s]."""
    return sum(strongest(rows).values())


def strongest(rows: Sequence[Weights]) -> Weights:
    """Return each beam's largest weight among these users."""
    held: Weights = {}
    for row in rows:
        held |= {beam: weight for beam, weight in row.items() if weight > held.get(beam, 0)}
    return held


# ---------------------------------------------------------------- bounds


class Bundle(NamedTuple):
    """Users whom the branching decisions keep together, and who so join a group as one.

    ``conflicts`` are the users who must stay apart from them, ``row`` has their largest weight on each beam,
    and ``dual`` is the sum of their dual values.
    """

    users: frozenset[int]
    conflicts: set[int]
    row: Weights
    dual: int


class Bounds:
    """The evaluation of a proof. All bounds are integers, in units of 1 / scale.

    ``together`` and ``apart`` are the pairs of members that the splits above a node have branched on. A
    node's bound holds for the solutions that satisfy those decisions. ``sizes`` has each group's capacity.
    """

    def __init__(self, problem: Problem, max_steps: int) -> None:
        self.problem = problem
        self.max_steps = max_steps
        self.steps = 0

    def spend(self, steps: int) -> None:
        """Count steps of work, and refuse the file once they pass the limit."""
        self.steps += steps
        if self.steps > self.max_steps:
            raise Unreadable(f"checking it would take more than the limit of {self.max_steps:,} steps")

    def of_problem(self, proof: Any) -> int:
        """Return the upper bound on the optimum that a certificate's proof gives."""
        sizes = self.problem.sizes
        if self.problem.is_constrained:
            return self.anchors(proof)
        if self.problem.disjoint:
            return self.of_tree(proof, sizes, (), ())
        # Groups that may overlap are independent, so each size has a proof for one group.
        proofs = {integer(get(p, "size"), "size"): p for p in listed(proof, "sizes")}
        if set(sizes) - set(proofs):
            raise Unreadable("a group's size has no proof")
        each = {size: self.of_tree(get(proofs[size], "proof"), [size], (), ()) for size in set(sizes)}
        return sum(each[size] for size in sizes)

    def of_tree(self, node: Any, sizes: list[int], together: Pairs, apart: Pairs) -> int:
        """Return the bound of a subtree, rounded down to a value that a solution can take."""
        problem = self.problem
        kind = get(node, "kind")
        if kind == "split":  # in any solution, two members share a group or they do not
            u, v = map(problem.member, listed(node, "pair", 2))
            if problem.cell[u] == problem.cell[v]:
                raise Unreadable("a split needs two members, and in a graph they must be of different cells")
            return max(
                self.of_tree(get(node, "together"), sizes, (*together, (u, v)), apart),
                self.of_tree(get(node, "apart"), sizes, together, (*apart, (u, v))),
            )
        self.spend(problem.count + len(problem.weights) + len(sizes) + len(together + apart))
        if kind == "partition" and problem.is_cut:
            bound = self.partition(listed(node, "blocks"), together, apart)
        elif kind == "semidefinite" and problem.is_cut and problem.n_groups > 1:
            bound = self.semidefinite(node, together, apart)
        elif kind == "pooled" and not problem.is_cut:
            bound = self.pooled(problem.duals(node, problem.n_columns), sizes)
        elif kind == "one-group" and not problem.is_cut and len(sizes) == 1:
            bound = self.one_group(listed(node, "nodes"), sizes[0])
        elif kind == "packing" and not problem.is_cut:
            bound = self.packing(problem.duals(node, problem.count), sizes, together, apart)
        else:
            raise Unreadable(f"{kind!r} is no kind of proof for this problem")
        return bound - bound % problem.step

    def pooled(self, duals: list[int], sizes: list[int]) -> int:
        """Return τ Σ_s λ[s] plus the largest surpluses, one for each slot in the groups.

        The λ are the beams' dual values, and user i's surplus is Σ_s max(w[i,s] - λ[s], 0).
        """
        surpluses = (sum(max(w - duals[beam], 0) for beam, w in row.items()) for row in self.problem.rows)
        return len(sizes) * sum(duals) + sum(sorted(surpluses, reverse=True)[: sum(sizes)])

    def one_group(self, nodes: Sequence[Any], size: int) -> int:
        """Return the bound of a branch-and-bound tree for one group, whose nodes are listed depth first.

        A node has the pooled bound, given the users who are fixed in or out. It may fix further users by
        their reduced costs before it branches. Every solution lies in a leaf or is excluded by such a fixing,
        so the result is the largest bound of any leaf or excluded part.
        """
        problem = self.problem
        bound = 0
        by_beam: list[list[tuple[int, int]]] = [[] for _ in range(problem.n_columns)]
        for user, row in enumerate(problem.rows):
            for beam, weight in row.items():
                by_beam[beam].append((weight, user))
        for weights in by_beam:
            weights.sort(reverse=True)
        open_nodes = [(set[int](), {user for user, row in enumerate(problem.rows) if any(row.values())})]
        for node in nodes:
            if not open_nodes:
                raise Unreadable("its tree has more nodes than branches")
            fixed_in, free = open_nodes.pop()
            duals = problem.duals(node, problem.n_columns)
            surplus = [0] * problem.count
            tried = 0
            free_slots = size - len(fixed_in)
            for dual, weights in zip(duals, by_beam, strict=True):
                for weight, user in weights:
                    if weight <= dual:
                        break
                    surplus[user] += weight - dual
                    tried += 1
            self.spend(tried + 4 * (problem.count + problem.n_columns))
            ranked = [*sorted((surplus[user] for user in free), reverse=True), 0]
            node_bound = sum(duals) + sum(surplus[user] for user in fixed_in) + sum(ranked[:free_slots])
            if get(node, "branch") is None:
                bound = max(bound, node_bound)
                continue
            fix_in, fix_out = listed(node, "seat"), listed(node, "bar")
            named = [problem.member(user) for user in (*fix_in, *fix_out, node["branch"])]
            if len(free.intersection(named)) < len(named) or len(fix_in) >= free_slots:
                raise Unreadable("a node must name free users, each once, and leave room for its branch")
            last, following = (ranked[min(place, len(free))] for place in (free_slots - 1, free_slots))
            losses = [surplus[user] - following for user in fix_in] + [
                last - surplus[user] for user in fix_out
            ]
            if losses:
                bound = max(bound, node_bound - max(min(losses), 0))
            fixed_in = fixed_in.union(fix_in)
            free = free.difference(named)
            open_nodes += [(fixed_in, free), (fixed_in | {named[-1]}, free)]
        if open_nodes:
            raise Unreadable("its tree has a branch without a node")
        return bound

    def packing(self, duals: list[int], sizes: list[int], together: Pairs, apart: Pairs) -> int:
        """Return Σ_i μ[i] plus, for each group, the largest profit of any set of users that fits it.

        The μ are the users' dual values, and a set's profit is its coverage less its members' μ.
        """
        rows = self.problem.rows
        bundle_of = [frozenset([user]) for user in range(len(rows))]
        for u, v in together:
            joined = bundle_of[u] | bundle_of[v]
            self.spend(len(joined))
            for user in joined:
                bundle_of[user] = joined
        kept_apart: dict[frozenset[int], set[int]] = {users: set() for users in bundle_of}
        for u, v in apart:
            kept_apart[bundle_of[u]].add(v)
            kept_apart[bundle_of[v]].add(u)
        bundles = [
            Bundle(users, conflicts, strongest([rows[u] for u in users]), sum(duals[u] for u in users))
            for users, conflicts in kept_apart.items()
            if users.isdisjoint(conflicts)
        ]
        total_coverage = coverage(rows)
        best = {size: self.best_profit(bundles, {}, size, 0, total_coverage) for size in set(sizes)}
        return sum(duals) + sum(best[size] for size in sizes)

    def best_profit(
        self, bundles: Sequence[Bundle], held: Weights, free_slots: int, known: int, uncovered: int
    ) -> int:
        """Return the most profit that adding bundles to a group can bring, or ``known`` if that is more.

        This is a depth-first branch and bound, from a group that has the weights ``held``. Coverage is
        submodular, so a bundle's gain only falls as the group grows. One that gains nothing now is thus never
        needed, and the largest few gains now bound what is to come. So does the weight that is still
        ``uncovered``.
        """
        self.spend(len(held) + sum(len(bundle.row) + len(bundle.users) for bundle in bundles))
        candidates = []
        for bundle in bundles:
            gain = sum([w - held.get(beam, 0) for beam, w in bundle.row.items() if w > held.get(beam, 0)])
            if gain > bundle.dual and len(bundle.users) <= free_slots:
                candidates.append((gain - bundle.dual, bundle))
        candidates.sort(key=lambda candidate: -candidate[0])
        best = max(known, 0)
        totals = [0, *accumulate(gain for gain, _ in candidates)]
        for place, (gain, (users, conflicts, row, dual)) in enumerate(candidates):
            if min(totals[min(place + free_slots, len(candidates))] - totals[place], uncovered) <= best:
                break
            later = candidates[place + 1 :] if len(users) < free_slots else []
            rest = [bundle for _, bundle in later if conflicts.isdisjoint(bundle.users)]
            self.spend(sum(len(bundle.users) for _, bundle in later) if conflicts else 0)
            grown = strongest([held, row]) if rest else {}
            best = gain + self.best_profit(
                rest, grown, free_slots - len(users), best - gain, uncovered - gain - dual
            )
        return best

    def partition(self, blocks: Sequence[Any], together: Pairs, apart: Pairs) -> int:
        """Return the positive weight, less a lower bound on the uncut weight within each block of cells.

        That lower bound is Σ_i μ[i] + τ c, where the μ are the nodes' dual values and c is from
        `cheapest_pilot`.
        """
        problem = self.problem
        if problem.n_groups == 1:  # no edge is ever cut
            return 0
        nodes_of = defaultdict[int, list[int]](list)
        for node, cell in enumerate(problem.cell):
            nodes_of[cell].append(node)
        blocks_of = defaultdict[int, list[int]](list)
        if blocks and min(problem.weights, default=0) < 0:
            raise Unreadable("a graph with a negative weight can have no blocks")
        bound = sum(weight for weight in problem.weights if weight > 0) // 2
        for number, block in enumerate(blocks):
            named = {integer(c, "a cell", 0, MAX_MEMBERS) for c in listed(block, "cells")}
            cells = sorted(cell for cell in named if cell in nodes_of)  # any other has no node
            overlaps = [earlier for cell in cells for earlier in blocks_of[cell]]
            self.spend(len(overlaps) + len(together + apart))
            if len(named) < 2 or has_repeats(overlaps):
                raise Unreadable("a block needs two cells or more, and no two blocks may share two cells")
            for cell in cells:
                blocks_of[cell].append(number)
            by_cell = [nodes_of[cell] for cell in cells] or [[]]
            nodes = sorted(chain(*by_cell))
            duals = dict(zip(nodes, problem.duals(block, len(nodes), -math.inf), strict=True))
            bound -= sum(duals.values()) + problem.n_groups * self.cheapest_pilot(
                by_cell, duals, together, apart
            )
        return bound

    def cheapest_pilot(
        self, cells: list[list[int]], duals: dict[int, int], together: Pairs, apart: Pairs
    ) -> int:
        """Return the least cost of the nodes on one pilot: the weight among them less their dual values.

        A pilot holds one node of each cell, or possibly none from a cell with fewer nodes than pilots. A
        choice that violates a split costs a penalty instead of being left out, which can only lower the
        result.
        """
        problem = self.problem
        choices = [  # a negative number stands for no node of that cell
            [*cell, -1 - number] if len(cell) < problem.n_groups else cell
            for number, cell in enumerate(cells)
        ]
        cell_of = {node: cell for cell in choices for node in cell}
        count = len(cell_of)
        self.spend(10 * count**2 + 2 * count * len(together) + math.prod(map(len, choices)))
        costs = {(u, v): problem.rows[u].get(v, 0) for u in duals for v in duals}
        penalty = 1 + sum(costs.values()) + 2 * sum(map(abs, duals.values()))
        conflicts = list(apart)
        for u, v in together:
            if u in duals and v in duals:
                conflicts += [(u, other) for other in cell_of[v] if other != v]
                conflicts += [(v, other) for other in cell_of[u] if other != u]
        for u, v in conflicts:
            costs[u, v] = costs[v, u] = penalty
        to_later_cells = {
            u: [costs.get((u, v), 0) for v in chain(*choices[number + 1 :])]
            for number, cell in enumerate(choices)
            for u in cell
        }

        def cheapest(number: int, towards: list[int]) -> int:
            """Return the least cost of the choices from cell ``number`` on.

            ``towards`` has what each of those cells' choices would add, given the choices made before.
            """
            later = towards[len(choices[number]) :]
            if not later:
                return min(towards)
            rests = (cheapest(number + 1, list(map(add, later, to_later_cells[u]))) for u in choices[number])
            return int(min(map(add, towards, rests)))

        return cheapest(0, [-duals.get(node, 0) for node in cell_of])

    def semidefinite(self, node: Any, together: Pairs, apart: Pairs) -> int:
        """Return the bound (1 - 1/τ) (T - z / 2), where T is the total weight and z is at most ⟨W, X⟩.

        A solution's matrix X has 1 where two nodes share a group, and -1/(τ - 1) elsewhere. It is positive
        semidefinite, and bᵀXb ≥ h = r (τ - r) / (τ - 1) for any integer vector b, where r = Σb mod τ. With
        the dual values μ of such inequalities and y of the nodes, put C = W - Σ μ b bᵀ - diag y. Then

            ⟨W, X⟩ ≥ Σ μ h + Σ y + ⟨C, X⟩,

        and `least_inner_product` bounds the last term, once the merged nodes of C are added up.
        """
        problem = self.problem
        tau = problem.n_groups
        self.spend(problem.count**2 + problem.count**3 // 30)
        merged, flips, held_apart = contraction(problem, together, apart)
        matrix = [[0] * len(set(merged)) for _ in set(merged)]
        diagonal = problem.duals(node, problem.count, -math.inf)
        for u, row in enumerate(problem.rows):
            matrix[merged[u]][merged[u]] -= diagonal[u]
            for v, weight in row.items():
                matrix[merged[u]][merged[v]] += flips[u] * flips[v] * weight

        dual_objective = (tau - 1) * sum(diagonal)  # times τ - 1, so that it is an integer
        for stated, nodes, signs in table(node, "inequalities", 3):
            if not (type(nodes) is type(signs) is list and len(nodes) == len(signs)):
                raise Unreadable("an inequality needs a list of nodes, and a list of as many signs")
            self.spend(len(nodes) ** 2 // 4)
            terms = [
                (merged[problem.member(u)], flips[u] * integer(sign, "a sign", -1, 1))
                for u, sign in zip(nodes, signs, strict=True)
            ]
            dual = problem.scaled(double(stated, "a dual value"))
            if dual < 0 and not (signs == [1, 1] and {merged[u] for u in nodes} in held_apart):
                raise Invalid("only a pair that is held apart may have a negative dual value")
            remainder = sum(signs) % tau
            dual_objective += dual * remainder * (tau - remainder)
            for i, sign in terms:
                row_i, signed_dual = matrix[i], sign * dual
                for j, other_sign in terms:
                    row_i[j] -= other_sign * signed_dual
        dual_objective += (tau - 1) * least_inner_product(matrix)
        return ((tau - 1) * sum(problem.weights) - dual_objective) // (2 * tau)  # each edge is in two rows

    def anchors(self, node: Any) -> int:
        """Return a bound under costs and side constraints, from a proof for a graph with τ more nodes.

        Those anchors form cell 0, and anchor g joins group g. The graph may have any weights. A solution's
        value exceeds its cut there by at most the largest difference that each node and each edge can make.
        """
        problem = self.problem
        count = problem.count
        if get(node, "kind") != "anchors":
            raise Unreadable("a problem with costs or side constraints needs a proof of the kind 'anchors'")
        graph = copy.copy(problem)
        graph.count = graph.n_columns = count + problem.n_groups
        graph.cell = [cell + 1 for cell in problem.cell] + [0] * problem.n_groups
        graph.costs = {}
        graph.read_weights(table(node, "entries", 3))
        if any(v >= count for v in chain(*graph.rows[count:])):
            raise Unreadable("two anchors may have no edge")

        of_graph = Bounds(graph, self.max_steps)
        of_graph.spend(count * problem.n_groups)
        bound = of_graph.of_tree(get(node, "proof"), graph.sizes, (), ())
        for u, row in enumerate(problem.rows):
            # All of the node's edges to anchors are cut, but for that to its own group.
            to_anchors = [graph.rows[u].get(count + g, 0) for g in range(problem.n_groups)]
            bound += max(to_anchors[g] - problem.costs.get((u, g), 0) for g in problem.allowed[u])
            bound -= sum(to_anchors)
            for v in row.keys() | graph.rows[u].keys():
                if u < v < count:
                    missing = row.get(v, 0) - graph.rows[u].get(v, 0)
                    bound += missing if frozenset((u, v)) in problem.apart else max(missing, 0)
        return bound - bound % problem.step


def contraction(problem: Problem, together: Pairs, apart: Pairs) -> tuple[list[int], list[int], set[Any]]:
    """Return each node's merged node and flip, and the pairs of merged nodes that are held apart.

    Nodes that are together have the same row of X, and are merged. With two groups, nodes that are apart
    have opposite rows, and are merged too, with the flip -1. The nodes of a cell are always apart.
    """
    nodes = range(problem.count)
    all_apart = [*apart, *((u, v) for u, v in combinations(nodes, 2) if problem.cell[u] == problem.cell[v])]
    merges = [(u, v, 1) for u, v in together]
    if problem.n_groups == 2:
        merges += [(u, v, -1) for u, v in all_apart]
        all_apart = []
    leader = list(nodes)
    flips = [1] * problem.count
    for u, v, flip in merges:
        kept, removed, change = leader[u], leader[v], flip * flips[u] * flips[v]
        for w in nodes if kept != removed else ():  # to pass over a decision only weakens the bound
            if leader[w] == removed:
                leader[w] = kept
                flips[w] *= change
    merged = list(map(sorted(set(leader)).index, leader))
    return merged, flips, {frozenset((merged[u], merged[v])) for u, v in all_apart}


def least_inner_product(matrix: list[list[int]]) -> int:
    """Return a lower bound on ⟨C, X⟩ over the positive semidefinite matrices X with a unit diagonal.

    Write C = LLᵀ + R. For any L, ⟨LLᵀ, X⟩ ≥ 0 and |X_ij| ≤ 1, so ⟨C, X⟩ ≥ Σ R_ii - Σ_{i≠j} |R_ij|. Here L
    is Cholesky's factor, rounded to integers, and R is exactly what that rounding leaves. C is first
    rescaled to integers of `_MATRIX_BITS` bits, which changes each entry by less than 1.
    """
    magnitude = max(map(abs, chain([1], *matrix)))
    bound = -(len(matrix) ** 2)
    factor: list[list[int]] = []
    for i, given in enumerate(matrix):
        row = [(entry << _MATRIX_BITS) // magnitude for entry in given[: i + 1]]
        largest = math.isqrt(max(row[i], 0))  # no entry of a true factor is larger
        own: list[int] = []
        for j, other in enumerate(factor):
            rest = row[j] - sum(map(mul, own, other))
            own.append(rest // other[j] if abs(rest) < largest * other[j] else 0)
            bound -= 2 * abs(rest - own[j] * other[j])
        rest = row[i] - sum(map(mul, own, own))
        own.append(math.isqrt(max(rest, 0)))
        bound += rest - own[i] ** 2
        factor.append(own)
    return (bound * magnitude) >> _MATRIX_BITS


# ---------------------------------------------------------------- the kinds of file


def require_stated(what: str, actual: float | Fraction, stated: Any, tolerance: float = 1e-12) -> None:
    """Raise `Invalid` unless a stated number agrees with the actual one, to a relative tolerance."""
    if not math.isclose(actual, double(stated, what), rel_tol=tolerance):
        raise Invalid(f"{what} is {float(actual)!r}, not the stated {stated!r}")


def require_claim_matches(claim: str, factor: float, method: Any, problem: Problem) -> None:
    """Raise `Invalid` if a built-in claim is quoted with another method, kind of problem or factor."""
    tau = problem.n_groups
    random_cut = 1 - 1 / tau
    in_turn = 1 - random_cut**tau
    constant = (1.5 - math.exp(-2) / 2) / (1 - math.exp(-2))
    one_slot = 1 / max(problem.sizes)
    promises = {
        "theorem-1": ("greedy", "agnostic", in_turn * (1 - 1 / math.e)),
        "theorem-2": ("gmc", "aware", in_turn * constant),
        "theorem-2-reciprocal": ("gmc", "aware", in_turn / constant),
        "max-cut": ("greedy", "cut", random_cut),
        "pipage": ("pipage", "coverage", 1 - 1 / math.e),
        "matching": ("matching", "cut", random_cut),
        "greedy-seats": ("greedy", "coverage", one_slot),
        "gmc-seats": ("gmc", "coverage", one_slot),
    }
    if claim not in promises:
        return
    own_method, kind, promised = promises[claim]
    if not math.isclose(factor, promised, rel_tol=1e-13):
        raise Invalid(f"{claim} promises {promised!r} at n_groups={tau}, not {factor!r}")
    is_weighted = set(problem.weights) - {0, problem.scale}
    if method != own_method or problem.is_cut != (kind == "cut") or (kind == "agnostic" and is_weighted):
        raise Invalid(f"{claim} is about {own_method} on the {kind} problem")


def upper_confidence_limit(mean: float, deviation: float, count: int, maximum: float, risk: float) -> float:
    """Return an upper confidence limit on the true mean of values between 0 and ``maximum``.

    This is the empirical Bernstein bound of Maurer and Pontil (arXiv:0907.3740), for ``count`` independent
    draws with this sample mean and standard deviation. It is too low with a probability of at most ``risk``.
    """
    log_term = math.log(2 / risk)
    return mean + deviation * math.sqrt(2 * log_term / count) + 7 * maximum * log_term / (3 * (count - 1))


class Check:
    """The verdict on a certificate, a witness or a worst case. Making one may raise `Unreadable`.

    A valid certificate shows that the optimum lies between ``value`` and ``limit``. A valid witness shows
    that the method's ``value`` falls short of the claimed share of ``limit``, the value of a better solution.
    The check stops at the first fault, and a figure that it has not reached by then stays 0.
    """

    value = limit = Fraction(0)
    optimal = False
    summary = ""
    faults: Sequence[str] = ()

    def __init__(self, document: Any, max_steps: int = MAX_STEPS) -> None:
        try:
            if get(document, "format") == "covsched-problem":
                self.kind = "worst case"
                self.summary = self._worst_case(document)
            elif document["format"] == "covsched-witness":
                self.kind = "witness"
                self.summary = self._witness(document)
            else:
                self.kind = "certificate"
                self.summary = self._certificate(document, max_steps)
        except Invalid as fault:
            self.faults = [str(fault)]
        except (RecursionError, OverflowError) as error:
            raise Unreadable(
                f"its proof is nested too deeply, or its numbers are too large ({error})"
            ) from None
        self.valid = not self.faults

    def _certificate(self, document: Any, max_steps: int) -> str:
        """Check a certificate's solution, bound and status, and return the summary."""
        require_format(document, "certificate")
        problem = Problem(get(document, "problem"), is_certified=True)
        stated = double(get(document, "bound"), "bound")
        self.limit = limit = Fraction(stated)
        self.value = value = problem.value(document, "the solution")
        proven = Fraction(Bounds(problem, max_steps).of_problem(get(document, "proof")), problem.scale)
        if "value" in document:
            require_stated("the solution's value", value, document["value"])
        if limit < proven:
            raise Invalid(f"the proof gives only the bound {float(proven)!r}, not the stated {stated!r}")
        gap = float((limit - value) / (max(abs(limit), abs(value)) or 1))
        if gap > double(document.get("gap", gap), "gap") + 1e-15:
            raise Invalid(f"its relative gap is {gap!r}, not the stated {document['gap']!r}")
        self.optimal = limit - value <= OPTIMALITY_GAP * abs(limit)
        if self.optimal:
            within = f", to within a relative gap of {gap:.1e}" if gap else ""
            return f"the solution is optimal, with value {float(value):.10g}{within}"
        if document.get("status") == "optimal":
            raise Invalid("it says that the solution is optimal, but its bound does not show that")
        return f"the optimum lies between {float(value):.10g} and {stated:.10g}"

    def _both_solutions(self, problem: Problem, document: Any) -> tuple[float, float]:
        """Check the method's solution and the better one, and return their values as floats."""
        values = []
        for key in ("answer", "better"):
            values.append(problem.value(get(document, key), repr(key)))
            require_stated(f"the value of {key!r}", values[-1], get(document[key], "value"))
        self.value, self.limit = values
        return float(self.value), float(self.limit)

    def _require_ratio(self, document: Any) -> float:
        """Return the ratio of the two solutions' values, which must be the stated one."""
        ratio = float(self.value / self.limit) if self.limit else 1.0
        require_stated("the ratio", ratio, get(document, "ratio"), 1e-9)
        return ratio

    def _worst_case(self, document: Any) -> str:
        """Check a problem with two solutions, and return the summary.

        The ratio of their values is an upper bound on the first one's ratio to the optimum.
        """
        if "worst_case" not in document:
            raise Unreadable("it is a problem with no solutions, so it states nothing to check")
        value, better = self._both_solutions(Problem(document), document["worst_case"])
        ratio = self._require_ratio(document["worst_case"])
        return (
            f"both solutions are feasible and {value:.10g} / {better:.10g} = {ratio:.6g}, so the first one's "
            "ratio to the optimum is no higher"
        )

    def _witness(self, document: Any) -> str:
        """Check that a witness refutes its claim, and return the summary.

        That the first solution is the method's own is the one thing that arithmetic cannot show.
        """
        require_format(document, "witness")
        problem = Problem(get(document, "problem"))
        claim = str(get(document, "claim"))
        factor = double(get(document, "factor"), "factor", 0)
        value, better = self._both_solutions(problem, document)
        require_claim_matches(claim, factor, get(document["answer"], "method"), problem)
        refutation = f"< {factor:.6g} × {better:.10g}, which refutes {claim}"
        if "draws" in document:
            at_most, summary = self._draws(document, refutation)
        else:
            at_most, summary = self.value, f"both solutions are feasible and {value:.10g} {refutation}"
        # A factor such as 1/5 is rounded in the file, and a solution that attains it exactly refutes nothing.
        if not at_most < Fraction(factor) * self.limit * (1 - Fraction(1, 10**12)):
            raise Invalid(f"{float(at_most):g} is not below {factor:g} × {better:g}")
        self._require_ratio(document)
        return summary

    def _draws(self, document: Any, refutation: str) -> tuple[Fraction, str]:
        """Return an upper limit on a statistical witness's mean, and the summary. The draws are trusted."""
        draws = document["draws"]
        require_format(get(draws, "certificate"), "certificate")
        certificate = Check(draws["certificate"])
        if not certificate.valid:
            raise Invalid(f"its certificate: {certificate.faults[0]}")
        if draws["certificate"]["problem"] != document["problem"]:
            raise Invalid("its certificate is for another problem")
        count = integer(get(draws, "count"), "count", 2, MAX_STEPS)
        mean, deviation, risk = (
            double(get(draws, key), key, 0) for key in ("mean", "deviation", "false_alarm")
        )
        if not 0 < risk <= MAX_FALSE_ALARM:
            raise Unreadable(f"false_alarm must be above 0 and at most {MAX_FALSE_ALARM:g}, not {risk!r}")
        self.value = Fraction(mean)
        limit = upper_confidence_limit(mean, deviation, count, float(certificate.limit), risk)
        require_stated("the upper limit", limit, get(draws, "upper_limit"))
        return Fraction(limit), (
            f"the mean of {count:,} draws is {mean:.6g}, and its upper confidence limit {limit:.6g} "
            f"{refutation} in expectation. This is statistical, with a chance of {risk:g} that the limit is "
            "too low"
        )


#: Check a certificate, a witness or a worst case.
check = Check


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object from its pairs, and refuse a key that appears twice."""
    if len(document := dict(pairs)) < len(pairs):
        raise Unreadable("a key appears twice")
    return document


def main(paths: Sequence[str]) -> int:
    """Check each file, print a line for it, and return the exit code."""
    if not paths:
        print("usage: python checker.py FILE...")
        return 2
    worst = 0
    for path in paths:
        try:
            result = Check(json.loads(Path(path).read_bytes(), object_pairs_hook=without_repeats))
            line = f"valid: {result.summary}" if result.valid else f"NOT VALID: {result.faults[0]}"
            worst = max(worst, int(not result.valid))
        except (OSError, ValueError, RecursionError) as error:
            line = f"cannot be checked: {error}"
            worst = 2
        print(f"{path}: {line}".replace("×", "x").encode("ascii", "backslashreplace").decode())
    return worst


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
