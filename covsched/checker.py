"""Check covsched's certificates and witnesses, in exact integers, with the standard library alone.

    python checker.py FILE...

This file imports nothing from covsched, so it can be copied out, read and run on its own. It exits with 0 if
every file is valid, 1 if one is not, and 2 if one cannot be read. docs/reference/certificates.md describes
the format and proves each bound.
"""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, chain
from operator import add
from pathlib import Path
from typing import Any, NamedTuple

FORMAT_VERSIONS = {"problem": 1, "witness": 2, "certificate": 2}
#: A certificate that needs more steps is refused. A step is one column or one weight that is tried.
MAX_STEPS = 100_000_000
MAX_MEMBERS = 2_000_000
MAX_FALSE_ALARM = 1e-6
OPTIMALITY_GAP = Fraction(1, 10**9)
_FINER_THAN_WEIGHTS = 2**64  # prices are rounded down to this share of the weights' unit; any prices will do

Pairs = tuple[tuple[int, int], ...]
#: One member's scaled weights, by beam or by neighbour.
Weights = dict[int, int]


class Unreadable(ValueError):
    """The file is no certificate or witness, or would take too long to check."""


class Invalid(ValueError):
    """The file does not show what it states."""


# ---------------------------------------------------------------- reading


def get(document: Any, key: str) -> Any:
    if not isinstance(document, dict) or key not in document:
        raise Unreadable(f"the key {key!r} is missing")
    return document[key]


def listed(document: Any, key: str, length: int | None = None) -> Sequence[Any]:
    value = get(document, key)
    if not isinstance(value, list | tuple) or length not in (None, len(value)):
        raise Unreadable(f"{key} must be a list" + ("" if length is None else f" of {length}"))
    return value


def whole(value: Any, what: str, low: int = 1, high: float = math.inf) -> int:
    if type(value) is not int or not low <= value <= high:
        raise Unreadable(f"{what} must be a whole number from {low} to {high}, not {value!r}")
    return value


def double(value: Any, what: str, low: float = -math.inf) -> float:
    """Every number in a file stands for the nearest IEEE double."""
    if type(value) not in (int, float) or not abs(value) <= sys.float_info.max or value < low:
        raise Unreadable(f"{what} must be a finite number from {low} up, not {value!r}")
    return float(value)


def require_format(document: Any, name: str) -> None:
    if get(document, "format") != f"covsched-{name}":
        raise Unreadable(f'expected "format": "covsched-{name}", but found {document["format"]!r}')
    if whole(get(document, "format_version"), "format_version") > FORMAT_VERSIONS[name]:
        raise Unreadable(f"its format_version is newer than this checker's {FORMAT_VERSIONS[name]}; upgrade")


class Problem:
    """``rows[i]`` maps each beam or neighbour of member i to its weight times ``scale``, an integer."""

    def __init__(self, document: Any) -> None:
        require_format(document, "problem")
        self.is_cut = get(document, "kind") == "cut"
        if not self.is_cut and document["kind"] != "coverage":
            raise Unreadable(f"only coverage and the cut can be checked, not {document['kind']!r}")
        self.n_groups = whole(get(document, "n_groups"), "n_groups", 1, 100_000)
        self.count, self.n_columns = (whole(n, "shape", 0, MAX_MEMBERS) for n in listed(document, "shape", 2))
        self._read_weights(listed(document, "entries"))
        self.disjoint = self.is_cut or document.get("disjoint", True)
        if type(self.disjoint) is not bool:
            raise Unreadable("disjoint must be true or false")
        #: A group holds at most one member of each cell. By default each member is a cell of its own.
        self.cell: Sequence[int] = range(self.count)
        if self.is_cut and document.get("cells") is not None:
            cells = listed(document, "cells", self.count)
            self.cell = [whole(cell, "a cell", 0, MAX_MEMBERS) for cell in cells]
        size = MAX_MEMBERS if self.is_cut else get(document, "group_size")
        sizes = [size] * self.n_groups if type(size) is int else listed(document, "group_size", self.n_groups)
        self.sizes = [whole(size, "a group's size") for size in sizes]

    def _read_weights(self, entries: Sequence[Any]) -> None:
        if self.is_cut and self.count != self.n_columns:
            raise Unreadable("a graph's shape must be square")
        if not all(isinstance(entry, list | tuple) and len(entry) == 3 for entry in entries):
            raise Unreadable("an entry must be a list of 3")
        denominators = (double(weight, "a weight", 0).as_integer_ratio()[1] for _, _, weight in entries)
        self.scale = max(denominators, default=1) * _FINER_THAN_WEIGHTS
        self.rows: list[Weights] = [{} for _ in range(self.count)]
        for member, column, weight in entries:
            row = self.rows[self.member(member)]
            if whole(column, "a column", 0, self.n_columns - 1) in row:
                raise Unreadable(f"the entry ({member}, {column}) is listed twice")
            if not self.is_cut:
                row[column] = self.scaled(float(weight))
            elif member != column:  # a loop is never cut
                row[column] = self.rows[column][member] = self.scaled(float(weight))
        self.weights = [weight for row in self.rows for weight in row.values()]
        #: Every answer's value is a multiple of this.
        self.step = math.gcd(*self.weights) or 1

    def member(self, index: Any) -> int:
        return whole(index, "a member", 0, self.count - 1)

    def scaled(self, number: float) -> int:
        """Return the number times ``scale``, rounded down. For a weight this is exact."""
        numerator, denominator = number.as_integer_ratio()
        return numerator * self.scale // denominator

    def prices(self, node: Any, length: int, low: float = 0) -> list[int]:
        return [self.scaled(double(price, "a price", low)) for price in listed(node, "prices", length)]

    def value(self, answer: Any, name: str) -> Fraction:
        """Return the value of an answer's ``groups``, which must be feasible."""
        groups = get(answer, "groups")
        if fault := self._violation(groups):
            raise Invalid(f"{name} is infeasible: {fault}")
        if self.is_cut:
            uncut = sum(
                w for group in map(set, groups) for u in group for v, w in self.rows[u].items() if v in group
            )
            return Fraction(sum(self.weights) - uncut, 2 * self.scale)  # each edge is in two rows
        rows = [[self.rows[member] for member in group] for group in groups]
        if sum(map(len, chain(*rows))) > MAX_STEPS:
            raise Unreadable(f"its answer alone has more than the limit of {MAX_STEPS:,} weights")
        return Fraction(sum(map(coverage, rows)), self.scale)

    def _violation(self, groups: Any) -> str | None:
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
        return None


def has_repeats(items: Sequence[int]) -> bool:
    return len(set(items)) < len(items)


def coverage(rows: Sequence[Weights]) -> int:
    return sum(strongest(rows).values())


def strongest(rows: Sequence[Weights]) -> Weights:
    """Each beam's largest weight."""
    held: Weights = {}
    for row in rows:
        held |= {beam: weight for beam, weight in row.items() if weight > held.get(beam, 0)}
    return held


# ---------------------------------------------------------------- bounds


class Bundle(NamedTuple):
    """Users whom the splits keep together, with the ``foes`` that they keep away."""

    users: frozenset[int]
    foes: set[int]
    row: Weights
    price: int


class Bounds:
    """Each method bounds the answers that obey the splits above it, in units of 1 / scale."""

    def __init__(self, problem: Problem, max_steps: int) -> None:
        self.problem = problem
        self.max_steps = max_steps
        self.steps = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > self.max_steps:
            raise Unreadable(f"checking it would take more than the limit of {self.max_steps:,} steps")

    def of_problem(self, proof: Any) -> int:
        sizes = self.problem.sizes
        if self.problem.disjoint:
            return self.of_tree(proof, sizes, (), ())
        # Groups that may overlap are independent, so each size has a proof for one group.
        proofs = {whole(get(p, "size"), "size"): p for p in listed(proof, "sizes")}
        if set(sizes) - set(proofs):
            raise Unreadable("a group's size has no proof")
        each = {size: self.of_tree(get(proofs[size], "proof"), [size], (), ()) for size in set(sizes)}
        return sum(each[size] for size in sizes)

    def of_tree(self, node: Any, sizes: list[int], together: Pairs, apart: Pairs) -> int:
        problem = self.problem
        kind = get(node, "kind")
        if kind == "split":  # in any answer, two members share a group or they do not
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
        elif kind == "pooled" and not problem.is_cut:
            bound = self.pooled(problem.prices(node, problem.n_columns), sizes)
        elif kind == "one-group" and not problem.is_cut and len(sizes) == 1:
            bound = self.one_group(listed(node, "nodes"), sizes[0])
        elif kind == "packing" and not problem.is_cut:
            bound = self.packing(problem.prices(node, problem.count), sizes, together, apart)
        else:
            raise Unreadable(f"{kind!r} is no kind of proof for this problem")
        return bound - bound % problem.step

    def pooled(self, prices: list[int], sizes: list[int]) -> int:
        """Each group pays every beam's price, and each seat takes a user's surplus over those prices."""
        surpluses = (sum(max(w - prices[beam], 0) for beam, w in row.items()) for row in self.problem.rows)
        return len(sizes) * sum(prices) + sum(sorted(surpluses, reverse=True)[: sum(sizes)])

    def one_group(self, nodes: Sequence[Any], size: int) -> int:
        """Walk a tree of seated and barred users, depth first. Each answer is bounded at one of its nodes."""
        problem = self.problem
        bound = 0
        by_beam: list[list[tuple[int, int]]] = [[] for _ in range(problem.n_columns)]
        for user, row in enumerate(problem.rows):
            for beam, weight in row.items():
                by_beam[beam].append((weight, user))
        for weights in by_beam:
            weights.sort(reverse=True)
        waiting = [(set[int](), {user for user, row in enumerate(problem.rows) if any(row.values())})]
        for node in nodes:
            if not waiting:
                raise Unreadable("its tree has more nodes than branches")
            seated, free = waiting.pop()
            prices = problem.prices(node, problem.n_columns)
            surplus = [0] * problem.count
            tried = 0
            free_seats = size - len(seated)
            for price, weights in zip(prices, by_beam, strict=True):
                for weight, user in weights:
                    if weight <= price:
                        break
                    surplus[user] += weight - price
                    tried += 1
            self.spend(tried + 4 * (problem.count + problem.n_columns))
            ranked = [*sorted((surplus[user] for user in free), reverse=True), 0]
            whole_node = sum(prices) + sum(surplus[user] for user in seated) + sum(ranked[:free_seats])
            if get(node, "branch") is None:
                bound = max(bound, whole_node)
                continue
            seat, bar = listed(node, "seat"), listed(node, "bar")
            named = [problem.member(user) for user in (*seat, *bar, node["branch"])]
            if len(free.intersection(named)) < len(named) or len(seat) >= free_seats:
                raise Unreadable("a node must name free users, each once, and leave a seat for its branch")
            last, following = (ranked[min(place, len(free))] for place in (free_seats - 1, free_seats))
            losses = [surplus[user] - following for user in seat] + [last - surplus[user] for user in bar]
            if losses:
                bound = max(bound, whole_node - max(min(losses), 0))
            seated = seated.union(seat)
            free = free.difference(named)
            waiting += [(seated, free), (seated | {named[-1]}, free)]
        if waiting:
            raise Unreadable("its tree has a branch without a node")
        return bound

    def packing(self, prices: list[int], sizes: list[int], together: Pairs, apart: Pairs) -> int:
        """Every user's price is paid once, and each group makes at most the best profit of its size."""
        rows = self.problem.rows
        bundle_of = [frozenset([user]) for user in range(len(rows))]
        for u, v in together:
            joined = bundle_of[u] | bundle_of[v]
            self.spend(len(joined))
            for user in joined:
                bundle_of[user] = joined
        barred: dict[frozenset[int], set[int]] = {users: set() for users in bundle_of}
        for u, v in apart:
            barred[bundle_of[u]].add(v)
            barred[bundle_of[v]].add(u)
        bundles = [
            Bundle(users, foes, strongest([rows[u] for u in users]), sum(prices[u] for u in users))
            for users, foes in barred.items()
            if users.isdisjoint(foes)
        ]
        whole_cover = coverage(rows)
        best = {size: self.best_profit(bundles, {}, size, 0, whole_cover) for size in set(sizes)}
        return sum(prices) + sum(best[size] for size in sizes)

    def best_profit(
        self, bundles: Sequence[Bundle], held: Weights, free_seats: int, known: int, uncovered: int
    ) -> int:
        """The most that adding bundles to a group can gain, or ``known`` if that is more.

        A bundle's gain only falls as the group grows. So one that gains nothing now is never needed, and
        the best few gains now are a ceiling on what is to come. So is the weight that is still ``uncovered``.
        """
        self.spend(len(held) + sum(len(bundle.row) + len(bundle.users) for bundle in bundles))
        offers = []
        for bundle in bundles:
            gain = sum([w - held.get(beam, 0) for beam, w in bundle.row.items() if w > held.get(beam, 0)])
            if gain > bundle.price and len(bundle.users) <= free_seats:
                offers.append((gain - bundle.price, bundle))
        offers.sort(key=lambda offer: -offer[0])
        best = max(known, 0)
        totals = [0, *accumulate(gain for gain, _ in offers)]
        for place, (gain, (users, foes, row, price)) in enumerate(offers):
            if min(totals[min(place + free_seats, len(offers))] - totals[place], uncovered) <= best:
                break
            later = offers[place + 1 :] if len(users) < free_seats else []
            rest = [bundle for _, bundle in later if foes.isdisjoint(bundle.users)]
            self.spend(sum(len(bundle.users) for _, bundle in later) if foes else 0)
            grown = strongest([held, row]) if rest else {}
            best = gain + self.best_profit(
                rest, grown, free_seats - len(users), best - gain, uncovered - gain - price
            )
        return best

    def partition(self, blocks: Sequence[Any], together: Pairs, apart: Pairs) -> int:
        """The total weight, less what must stay uncut within each block of cells."""
        problem = self.problem
        nodes_of = defaultdict[int, list[int]](list)
        for node, cell in enumerate(problem.cell):
            nodes_of[cell].append(node)
        blocks_of = defaultdict[int, list[int]](list)
        bound = sum(problem.weights) // 2
        for number, block in enumerate(blocks):
            named = {whole(c, "a cell", 0, MAX_MEMBERS) for c in listed(block, "cells")}
            cells = sorted(cell for cell in named if cell in nodes_of)  # any other has no node
            met = [earlier for cell in cells for earlier in blocks_of[cell]]
            self.spend(len(met) + len(together + apart))
            if len(named) < 2 or has_repeats(met):
                raise Unreadable("a block needs two cells or more, and no two blocks may share two cells")
            for cell in cells:
                blocks_of[cell].append(number)
            by_cell = [nodes_of[cell] for cell in cells] or [[]]
            nodes = sorted(chain(*by_cell))
            prices = dict(zip(nodes, problem.prices(block, len(nodes), -math.inf), strict=True))
            bound -= sum(prices.values()) + problem.n_groups * self.cheapest_pilot(
                by_cell, prices, together, apart
            )
        return bound

    def cheapest_pilot(
        self, cells: list[list[int]], prices: dict[int, int], together: Pairs, apart: Pairs
    ) -> int:
        """The least weight, less prices, among the nodes that one pilot could hold: one of each cell.

        A cell with fewer nodes than pilots may also give none. A choice that breaks a split costs a penalty
        instead of being left out, which can only lower the result.
        """
        problem = self.problem
        choices = [  # a negative number stands for no node of that cell
            [*cell, -1 - number] if len(cell) < problem.n_groups else cell
            for number, cell in enumerate(cells)
        ]
        cell_of = {node: cell for cell in choices for node in cell}
        count = len(cell_of)
        self.spend(10 * count**2 + 2 * count * len(together) + math.prod(map(len, choices)))
        costs = {(u, v): problem.rows[u].get(v, 0) for u in prices for v in prices}
        penalty = 1 + sum(costs.values()) + 2 * sum(map(abs, prices.values()))
        conflicts = list(apart)
        for u, v in together:
            if u in prices and v in prices:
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
            """``towards`` holds what each choice from the cell of that number on would add."""
            later = towards[len(choices[number]) :]
            if not later:
                return min(towards)
            rests = (cheapest(number + 1, list(map(add, later, to_later_cells[u]))) for u in choices[number])
            return int(min(map(add, towards, rests)))

        return cheapest(0, [-prices.get(node, 0) for node in cell_of])


# ---------------------------------------------------------------- the kinds of file


def require_stated(what: str, actual: float | Fraction, stated: Any, tolerance: float = 1e-12) -> None:
    if not math.isclose(actual, double(stated, what), rel_tol=tolerance):
        raise Invalid(f"{what} is {float(actual)!r}, not the stated {stated!r}")


def require_true_quote(claim: str, factor: float, method: Any, problem: Problem) -> None:
    """A claim of the paper or of covsched must come with its own method, problem and factor."""
    tau = problem.n_groups
    random_cut = 1 - 1 / tau
    in_turn = 1 - random_cut**tau
    constant = (1.5 - math.exp(-2) / 2) / (1 - math.exp(-2))
    one_seat = 1 / max(problem.sizes)
    promises = {
        "theorem-1": ("greedy", "agnostic", in_turn * (1 - 1 / math.e)),
        "theorem-2": ("gmc", "aware", in_turn * constant),
        "theorem-2-reciprocal": ("gmc", "aware", in_turn / constant),
        "max-cut": ("greedy", "cut", random_cut),
        "pipage": ("pipage", "coverage", 1 - 1 / math.e),
        "matching": ("matching", "cut", random_cut),
        "greedy-seats": ("greedy", "coverage", one_seat),
        "gmc-seats": ("gmc", "coverage", one_seat),
    }
    if claim not in promises:
        return
    own_method, kind, promised = promises[claim]
    if not math.isclose(factor, promised, rel_tol=1e-13):
        raise Invalid(f"{claim} promises {promised!r} at n_groups={tau}, not {factor!r}")
    is_weighted = set(problem.weights) - {0, problem.scale}
    if method != own_method or problem.is_cut != (kind == "cut") or (kind == "agnostic" and is_weighted):
        raise Invalid(f"{claim} is about {own_method} on the {kind} problem")


def upper_confidence_limit(mean: float, deviation: float, count: int, ceiling: float, risk: float) -> float:
    """For the true mean of values between 0 and ``ceiling``. It is too low with a chance of at most ``risk``.

    This is the empirical Bernstein bound of Maurer and Pontil (arXiv:0907.3740).
    """
    log_term = math.log(2 / risk)
    return mean + deviation * math.sqrt(2 * log_term / count) + 7 * ceiling * log_term / (3 * (count - 1))


class Check:
    """The verdict on a certificate, a witness or a worst case. Making one may raise `Unreadable`.

    A valid certificate shows that the optimum lies between ``value`` and ``limit``. A valid witness shows
    that the method's ``value`` falls short of the claimed share of ``limit``, the value of a better answer.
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
        require_format(document, "certificate")
        problem = Problem(get(document, "problem"))
        stated = double(get(document, "bound"), "bound")
        self.limit = limit = Fraction(stated)
        self.value = value = problem.value(document, "the answer")
        proven = Fraction(Bounds(problem, max_steps).of_problem(get(document, "proof")), problem.scale)
        if "value" in document:
            require_stated("the answer's value", value, document["value"])
        if limit < proven:
            raise Invalid(f"the proof gives only the bound {float(proven)!r}, not the stated {stated!r}")
        self.optimal = limit - value <= OPTIMALITY_GAP * limit
        if self.optimal:
            return f"the answer is optimal, with value {float(value):.10g}"
        if document.get("status") == "optimal":
            raise Invalid("it says that the answer is optimal, but its bound does not show that")
        return f"the optimum lies between {float(value):.10g} and {stated:.10g}"

    def _both_answers(self, problem: Problem, document: Any) -> tuple[float, float]:
        """Check the method's answer and the better one, and return their values as they are printed."""
        values = []
        for key in ("answer", "better"):
            values.append(problem.value(get(document, key), repr(key)))
            require_stated(f"the value of {key!r}", values[-1], get(document[key], "value"))
        self.value, self.limit = values
        return float(self.value), float(self.limit)

    def _require_ratio(self, document: Any) -> float:
        ratio = float(self.value / self.limit) if self.limit else 1.0
        require_stated("the ratio", ratio, get(document, "ratio"), 1e-9)
        return ratio

    def _worst_case(self, document: Any) -> str:
        """A problem with two answers. Their ratio is at least the method's ratio to the optimum."""
        if "worst_case" not in document:
            raise Unreadable("it is a problem with no answers, so it states nothing to check")
        value, better = self._both_answers(Problem(document), document["worst_case"])
        ratio = self._require_ratio(document["worst_case"])
        return (
            f"both answers are feasible and {value:.10g} / {better:.10g} = {ratio:.6g}, so the first one's "
            "ratio to the optimum is no higher"
        )

    def _witness(self, document: Any) -> str:
        """That the first answer is the method's own is the one thing that arithmetic cannot show."""
        require_format(document, "witness")
        problem = Problem(get(document, "problem"))
        claim = str(get(document, "claim"))
        factor = double(get(document, "factor"), "factor", 0)
        value, better = self._both_answers(problem, document)
        require_true_quote(claim, factor, get(document["answer"], "method"), problem)
        refutation = f"< {factor:.6g} × {better:.10g}, which refutes {claim}"
        if "draws" in document:
            at_most, summary = self._draws(document, refutation)
        else:
            at_most, summary = self.value, f"both answers are feasible and {value:.10g} {refutation}"
        # A factor such as 1/5 is rounded in the file, and an answer that meets it exactly refutes nothing.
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
        count = whole(get(draws, "count"), "count", 2, MAX_STEPS)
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
    if len(document := dict(pairs)) < len(pairs):
        raise Unreadable("a key appears twice")
    return document


def main(paths: Sequence[str]) -> int:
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
