"""Each command's flags. A flag is the library's keyword with hyphens, and has its default."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any

from covsched.messages import flag
from covsched.settings.cell_free import OBJECTIVES, PILOT_KEYS
from covsched.settings.definition import Key
from covsched.settings.link import LINK_KEYWORDS
from covsched.settings.study import RUN_KEYS, SETTING_KEYS

Parser = argparse.ArgumentParser
_SWITCH = argparse.BooleanOptionalAction
_CLAIMS = "theorem-1, theorem-2, theorem-2-reciprocal, max-cut, pipage, matching, greedy-seats, gmc-seats"
_METHODS = (
    "auto, exact, greedy, gmc, pipage, matching, local-search, cp-sat, cbc, brute-force, module:function "
    "or, for pilots, random, least-contamination, max-cut, k-means, colouring, hungarian and tabu"
)
_SEARCHED_PROBLEMS = ("agnostic", "aware", "coverage", "cut")


def integer(text: str) -> int:
    """Parse an integer, which MATLAB may write as 4.0."""
    return int(re.sub(r"\.0*$", "", text))


class _Values(argparse.Action):
    """Values separated by spaces or commas, or given by repeating the flag. ``const`` is their type."""

    def __call__(self, parser: Parser, namespace: Any, values: Any, option_string: str | None = None) -> None:
        words: Sequence[str] = [values] if isinstance(values, str) else values
        try:
            parsed = [self.const(part) for word in words for part in word.split(",")]
        except ValueError:
            parser.error(f"{option_string} needs {self.const.__name__} values, not {' '.join(words)!r}")
        setattr(namespace, self.dest, getattr(namespace, self.dest, []) + parsed)


def _list_of(kind: Callable[[str], Any], spaced: bool = True) -> dict[str, Any]:
    return {"action": _Values, "const": kind, "nargs": "+" if spaced else None}


def _one_value(key: Key) -> dict[str, Any]:
    """Return the definition of a flag that takes one value of a setting."""
    if key.kind is bool:
        return {"help": key.help, "action": _SWITCH}
    return {"help": key.help, "metavar": "X", "type": integer if key.kind is int else key.kind}


#: The flags that several commands take.
_SHARED: dict[str, dict[str, Any]] = {
    **{name: _one_value(key) for name, key in (SETTING_KEYS | RUN_KEYS).items()},
    "jobs": {
        "type": integer,
        "metavar": "N",
        "help": "processes for drops or set-ups; -1 for every core (default: 1)",
    },
    "cluster": {"metavar": "ADDRESS", "help": "run drops or set-ups on this Dask scheduler"},
    "progress": {"action": _SWITCH, "default": True, "help": "show progress on stderr (default: yes)"},
    "total_time_limit": {
        "type": float,
        "metavar": "X",
        "help": "seconds for the whole run; no drop begins later",
    },
    "n_groups": {"type": integer, "metavar": "T", "help": "number of groups, or pilots"},
    "group_size": {
        "metavar": "U",
        "help": "most users in a group, or U1,U2,... for each",
        **_list_of(integer, False),
    },
    "aware": {
        "action": _SWITCH,
        "help": "weigh each beam by its power; --no-aware counts each as 1 (default: yes)",
    },
    "planar": {
        "metavar": "ROWS,COLUMNS",
        "help": "a planar array, listed row by row",
        **_list_of(integer, False),
    },
    "drop": {"type": integer, "metavar": "N", "help": "take one drop or set-up of several, from 0"},
    "plot": {"metavar": "FILE", "help": "also draw the result as .png, .pdf or .svg"},
    "allow_unrepeatable": {
        "action": "store_true",
        "help": "resume a study although a method no longer gives its stored results",
    },
}
_RUNNING = ("seed", "jobs", "cluster", "progress", "allow_unrepeatable")
_LIMITS = ("solve_time_limit", "proof_time_limit", "total_time_limit")


def _add_shared(add: Callable[..., Any], *names: str, **own: Any) -> None:
    for name in names:
        add(flag(name), **_SHARED[name] | own)


def _study(parser: Parser, link_level: bool) -> None:
    add = parser.add_argument
    add(
        "--scenario",
        metavar="NAME|FILE.toml",
        help="paper (the default), hotspot, wide, crowd, cell-free, or a file",
    )
    _add_shared(add, "drops", *_RUNNING, *_LIMITS)
    add("--out", metavar="DIR", help="store each drop and a report there; the same command resumes")
    group = parser.add_argument_group("settings", "Each overrides the scenario. Several values make a sweep.")
    for name, key in SETTING_KEYS.items():
        if link_level or not key.link_level or name in PILOT_KEYS:
            group.add_argument(flag(name), **_sweep(name, key))


def _sweep(name: str, key: Key) -> dict[str, Any]:
    """Return the definition of a flag that takes several values of a setting, if it can be swept."""
    one = _one_value(key)
    if key.kind is bool or key.whole:
        return one
    if name in ("channels", "variable"):  # a comma may be part of a name
        return one | {"nargs": "+", "action": "extend"}
    return _list_of(one.pop("type")) | one


def _claimed(parser: Parser, problems: Sequence[str]) -> None:
    add = parser.add_argument
    add(
        "--factor",
        metavar="F",
        help="the share of the optimum that you claim for --method: a number, or a formula in tau and U",
    )
    add(
        "--in-expectation",
        action="store_true",
        help="the claim is for the mean over the method's random draws",
    )
    add(
        "--problem",
        metavar="{" + ",".join(problems) + "}",
        help="what --method solves; a bare function solves coverage by default",
    )
    add("--witness-dir", metavar="DIR", help="where witnesses go; ./witnesses unless --out is given")
    add(
        "--fail-on-violation",
        action="store_true",
        help="exit 1 if your claim is refuted; with none, if any is",
    )


def _verify(parser: Parser) -> None:
    add = parser.add_argument
    _study(parser, link_level=False)
    add(
        "--claim",
        dest="claims",
        metavar="ID",
        help="test only these (default: all): " + _CLAIMS,
        **_list_of(str),
    )
    add(
        "--method",
        dest="methods",
        metavar="M",
        help="also measure this name or module:function",
        **_list_of(str),
    )
    _claimed(parser, (*_SEARCHED_PROBLEMS, "pilots", *OBJECTIVES))
    add(
        "--cross-check",
        nargs="?",
        const="cp-sat",
        choices=("cp-sat", "cbc"),
        help="check exact with this solver",
    )
    add("--details", action="store_true", help="state each claim, and show every setting apart")
    add("--certify", action="store_true", help="have the independent checker check a proof of every bound")


def _simulate(parser: Parser) -> None:
    add = parser.add_argument
    _study(parser, link_level=True)
    schemes = (
        "joint, joint-min, orthogonal, conventional, random, similarity, smart, colouring, "
        "least-contamination, module:function, or agnostic, aware, rate, fair or pilots with an optional "
        "/METHOD; then optionally +CUT_METHOD[/WEIGHTING] and @ESTIMATOR/RECEIVER "
        "(default: conventional, agnostic, aware)"
    )
    add("--scheme", "--schemes", dest="schemes", metavar="S", help=schemes, **_list_of(str))
    add("--method", dest="methods", metavar="M", help="add agnostic/M and aware/M", **_list_of(str))
    add(
        "--ceiling",
        action="store_true",
        help="show each scheme's share of the SE that it would reach with no contamination",
    )


def _worst_case(parser: Parser) -> None:
    add = parser.add_argument
    add("--claim", metavar="ID", help=_CLAIMS)
    add("--method", metavar="M", help="attack this name or module:function instead")
    _claimed(parser, _SEARCHED_PROBLEMS)
    add(
        "--n-groups",
        metavar="T",
        help="tau, or several for a map (default: any up to 5)",
        **_list_of(integer),
    )
    add(
        "--group-size",
        metavar="U",
        help="U, or several for a map (default: any up to 8)",
        **_list_of(integer),
    )
    add("--start", metavar="FILE", help="begin from this problem or witness, and shrink it")
    add("--cells", action=_SWITCH, help="with --no-cells, the cut's graphs are plain (default: as the start)")
    add(
        "--instances",
        type=integer,
        metavar="N",
        help="how many to try at each size (default: as time allows, or 6000 for a factor at free sizes)",
    )
    _add_shared(add, "fill", "disjoint", "solve_time_limit", "proof_time_limit", "seed", "plot", "progress")
    _add_shared(add, "total_time_limit", help="seconds for the whole search (default: 40)")
    parser.set_defaults(witness_dir="witnesses")
    add("--out", metavar="FILE", help="write the witness or the worst instance; for a map, a folder")


def _check(parser: Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="certificates or witnesses")
    parser.add_argument(
        "--rerun", action="store_true", help="also confirm that a witness's method gives its answer"
    )
    parser.add_argument("--method", metavar="M", help="rerun this module:function, which a file cannot load")


def _report(parser: Parser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out folder of a study")


def _file(parser: Parser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="weights, channels, a graph or a saved problem")
    _add_shared(add, "n_groups", "group_size", "aware", "disjoint")
    add(
        "--problem",
        choices=("coverage", "cut", "pilots"),
        help="cut reads a square matrix as a graph, and pilots a matrix as gains, users × access points",
    )
    add("--cells", metavar="C1,C2,...", help="each node's cell, for a cut", **_list_of(str, False))

    add = parser.add_argument_group("cell-free networks", "For --problem pilots.").add_argument
    for name, key in PILOT_KEYS.items():
        add(flag(name), **_one_value(key))
    add("--powers", metavar="NAME", help="a variable or a file with each user's share of the full data power")
    _add_shared(add, "drop")

    add = parser.add_argument_group("channels and gains").add_argument
    add(
        "--axes",
        metavar="NAMES",
        help='a name for each axis: "antenna user" or a preset for channels, "station user drop" for gains',
    )
    _add_shared(add, "alpha", "array", "planar")
    add("--cell", type=integer, metavar="N", help="the cell to take from a network, from 0")
    add(
        "--serving",
        metavar="NAME",
        help="strongest serves each user by its strongest station. For gains, also a variable or "
        "a file of 0 and 1 that runs the same way as they do",
    )

    add = parser.add_argument_group(
        "reading the file", "Needed only where a message asks for one."
    ).add_argument
    add(
        "--format",
        help="csv, xlsx, npy, npz, mat, h5, mtx, edges, metis, graphml, gml or json (by the name's ending)",
    )
    add("--variable", metavar="NAME", help="the array in a .npz, MATLAB or HDF5 file, such as H, s.H or H{2}")
    add("--sheet", metavar="NAME", help="the sheet in a workbook")
    add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    add("--delimiter", metavar="CHAR", help="one character, tab, space, or spaces for gaps of two or more")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--header", action=_SWITCH, help="the first row names the beams")
    add("--name-column", action=_SWITCH, help="the first column names the users")
    add("--layout", choices=("matrix", "long"), help="long is rows of user, beam, weight")
    add(
        "--columns", metavar="A,B,...", help="the columns to read, by heading or by number from 1, as in 3-10"
    )
    add(
        "--skip-lines",
        metavar="2,7-9",
        help="lines of a table to leave out, such as totals; none keeps the rest",
    )
    add("--transpose", action=_SWITCH, help="the columns are users, and the rows beams or access points")
    add("--db", action=_SWITCH, help="the numbers are decibels, to be turned into powers")
    add("--loss", action=_SWITCH, help="the numbers are losses in decibels")
    add(
        "--missing",
        metavar="nan,0",
        help="values that mean no link, or none; nan also covers NA and an empty cell",
    )
    add("--signed", action=_SWITCH, help="a graph may have negative weights, which draw two nodes together")
    add("--blank-as-zero", action="store_true", help="an empty cell means no weight")
    add("--repeated-edges", choices=("sum", "last"), help="what an edge listed twice means")
    add(
        "--weight-key",
        metavar="NAME",
        help="the column or attribute that holds the edges' weights; none counts each edge as 1",
    )


def _solve(parser: Parser) -> None:
    add = parser.add_argument
    _file(parser)
    _add_shared(add, *_RUNNING)
    add("--method", default="auto", metavar="M", help=f"{_METHODS} (default: auto)")
    add(
        "--time-limit",
        type=float,
        metavar="X",
        help="seconds for the solve, or for each if there are several",
    )
    add(
        "--start",
        metavar="FILE|LABELS",
        help="begin from an earlier --out file, a file of labels, or each member's group, as in 0,1,-1,0",
    )
    add(
        "--out",
        action="append",
        metavar="FILE",
        help="also write a .csv, .json or, for pilots, .mat file; may be repeated. For several "
        "set-ups, a name with no ending is a folder that stores them, and the same command resumes",
    )
    add("--certificate", metavar="FILE", help="also write the answer and a proof of its bound, as .json")
    _add_shared(add, "plot", "fill")


def _schedule(parser: Parser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a network's channels, as .npy, .npz, .mat or .h5")
    _add_shared(add, "n_groups", help="pilots in each cell; joint and orthogonal choose their own")
    _add_shared(add, "group_size", "aware", "solve_time_limit", "total_time_limit", "seed")
    add(
        "--scheme",
        metavar="S",
        help="any scheme of simulate; by default joint or, given --n-groups, coverage and then the cut",
    )
    add("--method", metavar="M", help="the method for coverage, or for the scheme's problem (default: auto)")
    add("--cut-method", metavar="M", help="the method for the pilots (default: auto)")
    add(
        "--weighting",
        metavar="X",
        help="the interference graph's weights: chordal, overlap or leakage (default: leakage)",
    )
    add("--fill", action=_SWITCH, help="with --no-fill, rate and fair may leave seats empty")
    add("--out", action="append", metavar="FILE", help="also write a .csv or .json file; may be repeated")
    add = parser.add_argument_group("channels").add_argument
    _add_shared(add, "drop", "planar", "variable", "axes", "serving", "array", "alpha")
    _add_shared(parser.add_argument_group("link").add_argument, *LINK_KEYWORDS, "power_control")


def _compare(parser: Parser) -> None:
    add = parser.add_argument
    _file(parser)
    _add_shared(add, *_RUNNING, *_LIMITS)
    add(
        "--method",
        "--methods",
        dest="methods",
        metavar="M",
        help=f"{_METHODS} (default: the heuristics); exact is added if none is exact",
        **_list_of(str),
    )
    add("--drops", type=integer, metavar="N", help="set-ups from a module:function (default: 50)")
    add(
        "--over",
        action="append",
        metavar="KEY=A,B,...",
        help="values for a keyword of that function, which split the tables; may be repeated",
    )
    add("--out", metavar="DIR", help="store several set-ups and a report there; the same command resumes")
    add(
        "--answer",
        metavar="NAME",
        help="also score a file that solve wrote or, for pilots, a variable or file with each user's pilot",
    )


def _export(parser: Parser) -> None:
    _file(parser)
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="a .lp or .mps file, or .json for the problem"
    )
    parser.add_argument("--objective-scale", type=float, metavar="X", help="multiply the objective by this")
    parser.add_argument(
        "--clique-rows", action="store_true", help="for the cut, add a row for each large clique"
    )


#: Each command's summary, its flags, and an example.
COMMANDS: dict[str, tuple[str, Callable[[Parser], None], str]] = {
    "verify": (
        "measure claimed guarantees against exact optima",
        _verify,
        "--scenario hotspot --drops 5 --out study",
    ),
    "worst-case": ("search for the instance on which a method does worst", _worst_case, "--claim theorem-1"),
    "check": (
        "check certificates and witnesses in exact arithmetic",
        _check,
        "proof.json witnesses/*.json",
    ),
    "simulate": (
        "compare schemes by spectral efficiency",
        _simulate,
        "--scheme orthogonal aware joint --estimator beam-mmse --receiver mr m-mmse --drops 10",
    ),
    "report": ("rebuild a stored study's page and tables from its records", _report, "study"),
    "solve": (
        "solve the problem in a file",
        _solve,
        "weights.csv --n-groups 4 --group-size 3 --method exact --certificate proof.json",
    ),
    "schedule": (
        "give a whole network its groups and pilots, from a file of channels",
        _schedule,
        'h.npy --axes "sample station cell user antenna" --scheme joint --out plan.csv',
    ),
    "compare": (
        "compare methods with the optimum, on a file, a folder, or a module:function that makes problems",
        _compare,
        "weights.csv --n-groups 4 --group-size 3 --method greedy gmc",
    ),
    "export": (
        "write a file's MILP for another solver",
        _export,
        "weights.csv --n-groups 4 --group-size 3 --out model.lp",
    ),
}
