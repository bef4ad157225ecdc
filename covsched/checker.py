"""Check covsched's certificates and witnesses, in exact integers, with the standard library alone.

    python checker.py FILE...

This file imports nothing from covsched, so it can be copied out, read and run on its own. It exits with 0 if
every file is valid, 1 if one is not, and 2 if one cannot be read. docs/reference/certificates.md describes
the format and proves each bound.
"""

import itertools
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import add
from typing import Any, NamedTuple

FORMAT_VERSIONS = {"problem": 1, "witness": 2, "certificate": 2}
#: A certificate that needs more steps is refused. A step is one column or one weight that is tried.
MAX_STEPS = 100_000_000
MAX_MEMBERS = 2_000_000
MAX_FALSE_ALARM = 1e-6
OPTIMALITY_GAP = Fraction(1, 10**9)
_FINER_THAN_WEIGHTS = 2**64  # prices are rounded down to this share of the weights' unit; any prices will do

Pairs = tuple[tuple[int, int], ...]


class Unreadable(ValueError):
    """The file is no certificate or witness, or would take too long to check."""


class Infeasible(ValueError):
    pass


class Check(NamedTuple):
    """What a file shows, if it has no ``faults``.

    For a certificate, the optimum lies between ``value`` and ``limit``. For a witness, the method's ``value``
    falls short of the claimed share of ``limit``, the value of a better answer.
    """

    kind: str
    value: Fraction
    limit: Fraction
    faults: list[str]
    summary: str

    @property
    def valid(self) -> bool:
        return not self.faults

    @property
    def optimal(self) -> bool:
        return (
            self.kind == "certificate"
            and self.valid
            and self.limit - self.value <= OPTIMALITY_GAP * self.limit
        )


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


def whole(value: Any, what: str, low: int, high: float) -> int:
    if type(value) is not int or not low <= value <= high:
        raise Unreadable(f"{what} must be a whole number from {low} to {high}, not {value!r}")
    return value


def double(value: Any, what: str, low: float = -sys.float_info.max) -> float:
    """Every number in a file stands for the nearest IEEE double."""
    if type(value) not in (int, float) or not low <= value <= sys.float_info.max:
        wanted = "a finite number, not negative" if low == 0 else "a finite number"
        raise Unreadable(f"{what} must be {wanted}; found {value!r}")
    return float(value)


def require_format(document: Any, name: str) -> None:
    if get(document, "format") != f"covsched-{name}":
        raise Unreadable(f'expected "format": "covsched-{name}", but found {document["format"]!r}')
    if whole(get(document, "format_version"), "format_version", 1, math.inf) > FORMAT_VERSIONS[name]:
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
        self.disjoint = True if self.is_cut else document.get("disjoint", True)
        if type(self.disjoint) is not bool:
            raise Unreadable("disjoint must be true or false")
        if self.is_cut:
            cells = (
                range(self.count) if document.get("cells") is None else listed(document, "cells", self.count)
            )
            self.cell = [whole(cell, "a cell", 0, MAX_MEMBERS) for cell in cells]
            self.sizes = [self.count] * self.n_groups
        else:
            sizes = get(document, "group_size")
            sizes = (
                [sizes] * self.n_groups
                if type(sizes) is int
                else listed(document, "group_size", self.n_groups)
            )
            self.sizes = [whole(size, "a group's size", 1, math.inf) for size in sizes]

    def _read_weights(self, entries: Sequence[Any]) -> None:
        if self.is_cut and self.count != self.n_columns:
            raise Unreadable("a graph's shape must be square")
        if not all(isinstance(entry, list | tuple) and len(entry) == 3 for entry in entries):
            raise Unreadable("an entry must be a list of 3")
        ratios = [double(entry[2], "a weight", 0).as_integer_ratio() for entry in entries]
        self.scale = max((denominator for _, denominator in ratios), default=1) * _FINER_THAN_WEIGHTS
        self.rows: list[dict[int, int]] = [{} for _ in range(self.count)]
        for (row, column, _), (numerator, denominator) in zip(entries, ratios, strict=True):
            whole(column, "a column", 0, self.n_columns - 1)
            whole(row, "a row", 0, self.count - 1)
            if column in self.rows[row]:
                raise Unreadable(f"the entry ({row}, {column}) is listed twice")
            weight = numerator * (self.scale // denominator)
            if not self.is_cut:
                self.rows[row][column] = weight
            elif row != column:  # a loop is never cut
                self.rows[row][column] = self.rows[column][row] = weight
        #: Every answer's value is a multiple of this.
        self.step = math.gcd(*(weight for row in self.rows for weight in row.values())) or 1

    def prices(self, node: Any, length: int, low: float = -sys.float_info.max) -> list[int]:
        ratios = (
            double(price, "a price", low).as_integer_ratio() for price in listed(node, "prices", length)
        )
        return [numerator * self.scale // denominator for numerator, denominator in ratios]

    def value(self, groups: Any) -> Fraction:
        """Of an answer, which must be feasible."""
        if not isinstance(groups, list | tuple) or len(groups) != self.n_groups:
            raise Infeasible(f"it must have {self.n_groups} groups")
        for group, size in zip(groups, self.sizes, strict=True):
            if not isinstance(group, list | tuple) or any(
                type(m) is not int or not 0 <= m < self.count for m in group
            ):
                raise Infeasible(f"a group must list indices from 0 to {self.count - 1}")
            if len(group) > size or len({self.cell[m] if self.is_cut else m for m in group}) < len(group):
                raise Infeasible(f"the group {list(group)} is too large, or has a member or a cell twice")
        group_of = {member: number for number, group in enumerate(groups) for member in group}
        if self.disjoint and len(group_of) < sum(map(len, groups)):
            raise Infeasible("a member is in two groups")
        if not self.is_cut:
            if sum(len(self.rows[m]) for group in groups for m in group) > MAX_STEPS:
                raise Unreadable(f"its answer alone has more than the limit of {MAX_STEPS:,} weights")
            return Fraction(
                sum(sum(strongest([self.rows[m] for m in group]).values()) for group in groups), self.scale
            )
        if len(group_of) < self.count:
            raise Infeasible("a node is in no group")
        cut = (
            w
            for u, row in enumerate(self.rows)
            for v, w in row.items()
            if u < v and group_of[u] != group_of[v]
        )
        return Fraction(sum(cut), self.scale)


def strongest(rows: Sequence[dict[int, int]]) -> dict[int, int]:
    """Each beam's largest weight."""
    held: dict[int, int] = {}
    for row in rows:
        held.update((beam, weight) for beam, weight in row.items() if weight > held.get(beam, 0))
    return held


# ---------------------------------------------------------------- bounds


class Bundle(NamedTuple):
    """Users whom the splits keep together, with the ``foes`` that they keep away."""

    users: frozenset[int]
    foes: set[int]
    row: dict[int, int]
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
        if self.problem.disjoint:
            return self.of_tree(proof, self.problem.sizes, (), ())
        # Groups that may overlap are independent, so each size has a proof for one group.
        proofs = {whole(get(p, "size"), "size", 1, math.inf): p for p in listed(proof, "sizes")}
        if not proofs.keys() >= set(self.problem.sizes):
            raise Unreadable("a group's size has no proof")
        each = {
            size: self.of_tree(get(proofs[size], "proof"), [size], (), ()) for size in set(self.problem.sizes)
        }
        return sum(each[size] for size in self.problem.sizes)

    def of_tree(self, node: Any, sizes: list[int], together: Pairs, apart: Pairs) -> int:
        problem = self.problem
        kind = get(node, "kind")
        if kind == "split":  # in any answer, two members share a group or they do not
            u, v = (whole(m, "a member", 0, problem.count - 1) for m in listed(node, "pair", 2))
            if u == v or (problem.is_cut and problem.cell[u] == problem.cell[v]):
                raise Unreadable("a split needs two members, and in a graph they must be of different cells")
            return max(
                self.of_tree(get(node, "together"), sizes, (*together, (u, v)), apart),
                self.of_tree(get(node, "apart"), sizes, together, (*apart, (u, v))),
            )
        self.spend(problem.count + sum(map(len, problem.rows)) + len(sizes) + len(together + apart))
        if kind == "partition" and problem.is_cut:
            bound = self.partition(listed(node, "blocks"), together, apart)
        elif kind == "pooled" and not problem.is_cut:
            bound = self.pooled(problem.prices(node, problem.n_columns, 0), sizes)
        elif kind == "one-group" and not problem.is_cut and len(sizes) == 1:
            bound = self.one_group(listed(node, "nodes"), sizes[0])
        elif kind == "packing" and not problem.is_cut:
            bound = self.packing(problem.prices(node, problem.count, 0), sizes, together, apart)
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
        for weight, beam, user in sorted(
            ((w, beam, user) for user, row in enumerate(problem.rows) for beam, w in row.items()),
            reverse=True,
        ):
            by_beam[beam].append((weight, user))
        waiting = [
            (frozenset[int](), frozenset(user for user, row in enumerate(problem.rows) if any(row.values())))
        ]
        for node in nodes:
            if not waiting:
                raise Unreadable("its tree has more nodes than branches")
            (seated, free) = waiting.pop()
            prices = problem.prices(node, problem.n_columns, 0)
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
            seat, bar = (listed(node, key) for key in ("seat", "bar"))
            named = [whole(user, "a user", 0, problem.count - 1) for user in (*seat, *bar, node["branch"])]
            if len(free.intersection(named)) < len(named) or len(seat) >= free_seats:
                raise Unreadable("a node must name free users, each once, and leave a seat for its branch")
            last, following = (ranked[min(place, len(free))] for place in (free_seats - 1, free_seats))
            losses = [surplus[user] - following for user in seat] + [last - surplus[user] for user in bar]
            bound = max([bound, *(whole_node - max(loss, 0) for loss in losses)])
            seated = seated.union(seat)
            free = free.difference(named)
            waiting += [(seated, free), (seated | {named[-1]}, free)]
        if waiting:
            raise Unreadable("its tree has a branch without a node")
        return bound

    def packing(self, prices: list[int], sizes: list[int], together: Pairs, apart: Pairs) -> int:
        """Every user's price is paid once, and each group makes at most the best profit of its size."""
        bundle_of = [frozenset([user]) for user in range(self.problem.count)]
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
            Bundle(
                users, foes, strongest([self.problem.rows[u] for u in users]), sum(prices[u] for u in users)
            )
            for users, foes in barred.items()
            if users.isdisjoint(foes)
        ]
        whole_cover = sum(strongest(self.problem.rows).values())
        best = {size: self.best_profit(bundles, {}, size, 0, whole_cover) for size in set(sizes)}
        return sum(prices) + sum(best[size] for size in sizes)

    def best_profit(
        self, bundles: Sequence[Bundle], held: dict[int, int], free_seats: int, known: int, uncovered: int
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
        totals = [0, *itertools.accumulate(gain for gain, _ in offers)]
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
        blocks_of: dict[int, list[int]] = {cell: [] for cell in nodes_of}
        bound = sum(sum(row.values()) for row in problem.rows) // 2
        for number, block in enumerate(blocks):
            named = {whole(c, "a cell", 0, MAX_MEMBERS) for c in listed(block, "cells")}
            cells = sorted(cell for cell in named if cell in blocks_of)  # any other has no node
            met = [earlier for cell in cells for earlier in blocks_of[cell]]
            self.spend(len(met) + len(together + apart))
            if len(named) < 2 or len(set(met)) < len(met):
                raise Unreadable("a block needs two cells or more, and no two blocks may share two cells")
            for cell in cells:
                blocks_of[cell].append(number)
            by_cell = [nodes_of[cell] for cell in cells] or [[]]
            nodes = sorted(itertools.chain(*by_cell))
            prices = dict(zip(nodes, problem.prices(block, len(nodes)), strict=True))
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
        rows = self.problem.rows
        n_groups = self.problem.n_groups
        choices: list[list[int | None]] = [
            [*cell, *([None] if len(cell) < n_groups else [])] for cell in cells
        ]
        count = sum(map(len, choices))
        self.spend(10 * count**2 + 2 * count * len(together))
        self.spend(math.prod(map(len, choices)))
        options = [(number, node) for number, cell in enumerate(choices) for node in cell]
        costs = [[0 if u is None or v is None else rows[u].get(v, 0) for _, v in options] for _, u in options]
        penalty = 1 + sum(map(sum, costs)) + 2 * sum(map(abs, prices.values()))
        place = {node: index for index, (_, node) in enumerate(options) if node is not None}
        for u, v in [(u, v) for u, v in together if u in place and v in place]:
            for one, partner in ((place[u], place[v]), (place[v], place[u])):
                for other in range(len(options)):
                    if other != partner and options[other][0] == options[partner][0]:
                        costs[one][other] = costs[other][one] = penalty
        for u, v in [(u, v) for u, v in apart if u in place and v in place]:
            costs[place[u]][place[v]] = costs[place[v]][place[u]] = penalty
        ends = list(itertools.accumulate(map(len, choices)))

        def cheapest(cell: int, towards: list[int]) -> int:
            """``towards`` holds what each option from this cell on would add."""
            size = len(choices[cell])
            end = ends[cell]
            if end == len(options):
                return min(towards)
            later = towards[size:]
            rests = (cheapest(cell + 1, list(map(add, later, row[end:]))) for row in costs[end - size : end])
            return int(min(map(add, towards, rests)))

        return cheapest(0, [0 if node is None else -prices[node] for _, node in options])


# ---------------------------------------------------------------- the two kinds of file


def check_certificate(document: Any, max_steps: int = MAX_STEPS) -> Check:
    require_format(document, "certificate")
    problem = Problem(get(document, "problem"))
    stated = Fraction(double(get(document, "bound"), "bound"))
    try:
        value = problem.value(get(document, "groups"))
    except Infeasible as error:
        return Check("certificate", Fraction(0), stated, [f"the answer is infeasible: {error}"], "")
    proven = Fraction(Bounds(problem, max_steps).of_problem(get(document, "proof")), problem.scale)
    faults = misstated("the answer", value, document.get("value", value))
    if stated < proven:
        shown = float(min(proven, Fraction(sys.float_info.max)))
        faults.append(f"the proof gives only the bound {shown!r}, not the stated {float(stated)!r}")
    summary = f"the optimum lies between {float(value):.10g} and {float(stated):.10g}"
    check = Check("certificate", value, stated, faults, summary)
    if check.optimal:
        return check._replace(summary=f"the answer is optimal, with value {float(value):.10g}")
    if not faults and document.get("status") == "optimal":
        faults.append("it says that the answer is optimal, but its bound does not show that")
    return check


def misstated(what: str, value: Fraction, stated: Any) -> list[str]:
    if stated is value or math.isclose(value, double(stated, "value"), rel_tol=1e-12):
        return []
    return [f"{what} is worth {float(value)!r}, not the stated {stated!r}"]


def promise(claim: str, problem: Problem) -> tuple[str, str, float] | None:
    """The method, the problem and the factor of a claim of the paper or of covsched."""
    tau = problem.n_groups
    in_turn = 1 - (1 - 1 / tau) ** tau
    constant = (1.5 - math.exp(-2) / 2) / (1 - math.exp(-2))
    one_seat = 1 / max(*problem.sizes, 1)
    return {
        "theorem-1": ("greedy", "agnostic", in_turn * (1 - 1 / math.e)),
        "theorem-2": ("gmc", "aware", in_turn * constant),
        "theorem-2-reciprocal": ("gmc", "aware", in_turn / constant),
        "max-cut": ("greedy", "cut", 1 - 1 / tau),
        "pipage": ("pipage", "coverage", 1 - 1 / math.e),
        "matching": ("matching", "cut", 1 - 1 / tau),
        "greedy-seats": ("greedy", "coverage", one_seat),
        "gmc-seats": ("gmc", "coverage", one_seat),
    }.get(claim)


def misquotes(claim: str, factor: float, method: Any, problem: Problem) -> Iterator[str]:
    if (promised := promise(claim, problem)) is None:
        return
    has_other_weights = any(
        weight not in (0, problem.scale) for row in problem.rows for weight in row.values()
    )
    if not math.isclose(factor, promised[2], rel_tol=1e-13):
        yield f"{claim} promises {promised[2]!r} at n_groups={problem.n_groups}, not {factor!r}"
    elif (
        method != promised[0]
        or problem.is_cut != (promised[1] == "cut")
        or (promised[1] == "agnostic" and has_other_weights)
    ):
        yield f"{claim} is about {promised[0]} on the {promised[1]} problem"


def upper_confidence_limit(mean: float, deviation: float, count: int, ceiling: float, risk: float) -> float:
    """For the true mean of values between 0 and ``ceiling``. It is too low with a chance of at most ``risk``.

    This is the empirical Bernstein bound of Maurer and Pontil (arXiv:0907.3740).
    """
    log_term = math.log(2 / risk)
    return mean + deviation * math.sqrt(2 * log_term / count) + 7 * ceiling * log_term / (3 * (count - 1))


def check_draws(document: Any, better: Fraction, faults: list[str]) -> Check:
    """A statistical witness. Its draws are taken on trust here, as an ordinary one's answer is."""
    draws = document["draws"]
    factor = document["factor"]
    certificate = check_certificate(get(draws, "certificate"))
    faults += [f"its certificate: {fault}" for fault in certificate.faults]
    if draws["certificate"]["problem"] != document["problem"]:
        faults.append("its certificate is for another problem")
    count = whole(get(draws, "count"), "count", 2, MAX_STEPS)
    mean, deviation, risk = (double(get(draws, key), key, 0) for key in ("mean", "deviation", "false_alarm"))
    if not 0 < risk <= MAX_FALSE_ALARM:
        raise Unreadable(f"false_alarm must be above 0 and at most {MAX_FALSE_ALARM:g}, not {risk!r}")
    limit = upper_confidence_limit(mean, deviation, count, float(certificate.limit), risk)
    faults += misstated("the upper limit", Fraction(limit), get(draws, "upper_limit"))
    faults = faults or shortfall_faults(document, Fraction(mean), Fraction(limit), better)
    summary = (
        f"the mean of {count:,} draws is {mean:.6g}, and its upper confidence limit {limit:.6g} < "
        f"{factor:.6g} × {float(better):.10g}, which refutes {document['claim']} in expectation. This is "
        f"statistical, with a chance of {risk:g} that the limit is too low"
    )
    return Check("witness", Fraction(mean), better, faults, summary)


def shortfall_faults(document: Any, value: Fraction, at_most: Fraction, better: Fraction) -> list[str]:
    """Why a value, which is known to be ``at_most`` something, does not fall short as the witness states."""
    factor = document["factor"]
    # A factor such as 1/5 is rounded in the file, and an answer that meets it exactly refutes nothing.
    if not at_most < Fraction(factor) * better * (1 - Fraction(1, 10**12)):
        return [f"{float(at_most):g} is not below {factor:g} × {float(better):g}"]
    return misstated_ratio(float(value / better), document)


def misstated_ratio(ratio: float, document: Any) -> list[str]:
    stated = double(get(document, "ratio"), "ratio")
    return [] if math.isclose(ratio, stated) else [f"the ratio is {ratio!r}, not the stated {stated!r}"]


def both_answers(problem: Problem, document: Any) -> tuple[Fraction, Fraction, list[str]]:
    """The values of the method's answer and of the better one, and any faults of the two."""
    faults = []
    values = []
    for key in ("answer", "better"):
        try:
            values.append(problem.value(get(get(document, key), "groups")))
            faults += misstated(repr(key), values[-1], get(document[key], "value"))
        except Infeasible as error:
            values.append(Fraction(0))
            faults.append(f"{key!r} is infeasible: {error}")
    return values[0], values[1], faults


def check_worst_case(document: Any) -> Check:
    """A problem that comes with two answers. Their ratio is at least the method's ratio to the optimum."""
    if "worst_case" not in document:
        raise Unreadable("it is a problem with no answers, so it states nothing to check")
    value, better, faults = both_answers(Problem(document), document["worst_case"])
    ratio = float(value / better) if better else 1.0
    wrong_ratio = misstated_ratio(ratio, document["worst_case"])
    sums = f"{float(value):.10g} / {float(better):.10g} = {ratio:.6g}"
    summary = f"both answers are feasible and {sums}, so the first one's ratio to the optimum is no higher"
    return Check("worst case", value, better, faults or wrong_ratio, summary)


def check_witness(document: Any) -> Check:
    """That the first answer is the method's own is the one thing that arithmetic cannot show."""
    require_format(document, "witness")
    problem = Problem(get(document, "problem"))
    claim = str(get(document, "claim"))
    factor = double(get(document, "factor"), "factor", 0)
    value, better, faults = both_answers(problem, document)
    misquoted = list(misquotes(claim, factor, get(document["answer"], "method"), problem))
    if "draws" in document:
        return check_draws(document, better, faults + misquoted)
    faults = (faults or shortfall_faults(document, value, value, better)) + misquoted
    sums = f"{float(value):.10g} < {factor:.6g} × {float(better):.10g}"
    return Check(
        "witness", value, better, faults, f"both answers are feasible and {sums}, which refutes {claim}"
    )


def check(document: Any) -> Check:
    """Check a certificate, a witness or a worst case, or raise `Unreadable`."""
    try:
        if get(document, "format") == "covsched-problem":
            return check_worst_case(document)
        is_witness = document["format"] == "covsched-witness"
        return check_witness(document) if is_witness else check_certificate(document)
    except (RecursionError, OverflowError) as error:
        raise Unreadable(f"its proof is nested too deeply, or its numbers are too large ({error})") from None


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(document := dict(pairs)) < len(pairs):
        raise Unreadable("a key appears twice")
    return document


def main(paths: Sequence[str]) -> int:
    worst = 0 if paths else 2
    for path in paths:
        try:
            with open(path, "rb") as file:  # noqa: PTH123
                result = check(json.load(file, object_pairs_hook=without_repeats))
            line = f"valid: {result.summary}" if result.valid else f"NOT VALID: {'; '.join(result.faults)}"
            worst = max(worst, int(not result.valid))
        except (OSError, ValueError, RecursionError) as error:
            line = f"cannot be checked: {error}"
            worst = 2
        print(f"{path}: {line}".replace("×", "x").encode("ascii", "backslashreplace").decode())
    if not paths:
        print("usage: python checker.py FILE...")
    return worst


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
