"""The commands, each with its flags under the headings of its ``--help``. The everyday flags come first."""

from argparse import ArgumentParser
from typing import NamedTuple

from covsched.cli.flags import (
    FLAGS,
    FOR_A_FILE,
    SWEEPS,
    Definition,
    switch,
    takes_file,
    takes_integer,
    takes_integers,
    takes_name,
    takes_names,
    takes_number,
    turns_on,
)
from covsched.messages import flag
from covsched.settings.cell_free import OBJECTIVES, PILOT_KEYS
from covsched.settings.definition import Key, keys_of
from covsched.settings.link import LINK_KEYWORDS
from covsched.settings.radio import Radio
from covsched.settings.study import ProblemKeys, SourceKeys


class Command(NamedTuple):
    """A command's arguments, and what its help says.

    Attributes:
        summary: what the command does, in one line.
        usage: what follows the command's name in the usage line.
        example: what follows it in the example.
        headings: the arguments under each heading, separated by spaces. A slash joins two spellings of one.
        own: the definitions that this command adds to `FLAGS`, or replaces there.
    """

    summary: str
    usage: str
    example: str
    headings: dict[str, str]
    own: dict[str, Definition]

    def add_to(self, parser: ArgumentParser) -> None:
        """Add the arguments to the command's parser."""
        definitions = FLAGS | self.own
        for title, names in (self.headings | {"every command": "--json -h/--help"}).items():
            group = parser.add_argument_group(title)
            for name in names.split():
                group.add_argument(*name.split("/"), **definitions[name])


def _flags_of(keys: dict[str, Key], link_level: bool = True) -> str:
    """Return some settings' flags. Without ``link_level``, leave out those that only the SE depends on."""
    return " ".join(
        flag(name) for name, key in keys.items() if link_level or not key.link_level or name in PILOT_KEYS
    )


def _study_headings(link_level: bool) -> dict[str, str]:
    """Return the headings that ``verify`` and ``simulate`` share."""
    return _RUNNING | {
        "the groups (overrides the scenario; several values sweep)": _flags_of(keys_of(ProblemKeys)),
        "the network (likewise)": _flags_of(keys_of(Radio)),
        "the link (likewise)": _flags_of(LINK_KEYWORDS, link_level),
        "cell-free and other channels (likewise)": _flags_of(keys_of(SourceKeys), link_level),
    }


_RUNNING = {
    "time limits": "--solve-time-limit --proof-time-limit --total-time-limit",
    "running": "--seed --jobs --cluster --progress --allow-unrepeatable",
}
_READING = {
    "costs and constraints (tables that name each member, a user or a node; groups count from 0)": "--costs "
    "--allowed --fixed --apart --budget",
    "coverage": "--aware --disjoint",
    "graphs": "--cells --signed --repeated-edges --weight-key",
    "cell-free networks (with --problem pilots)": _flags_of(PILOT_KEYS) + " --powers --drop",
    "arrays of channels or gains": "--variable --axes --serving --cell --alpha --array --planar",
    "units": "--db --loss --missing --blank-as-zero",
    "reading the file (needed only where a message asks for one)": "--format --sheet --encoding "
    "--delimiter --decimal --header --name-column --layout --columns --skip-lines --transpose",
}
_CLAIMS = "theorem-1, theorem-2, theorem-2-reciprocal, max-cut, pipage, matching, greedy-seats, gmc-seats"
_METHODS = (
    "auto, exact, greedy, gmc, pipage, matching, local-search, cp-sat, cbc, brute-force, module:function "
    "or, for pilots, random, least-contamination, max-cut, k-means, colouring, hungarian and tabu"
)
_PROBLEM_HELP = "what --method solves; a bare function solves coverage by default"

COMMANDS = {
    "verify": Command(
        "measure claimed guarantees against exact optima",
        "[options]",
        "--scenario hotspot --drops 5 --out study",
        {
            "everyday": "--scenario --drops --claim --out --details",
            "your own method": "--method --problem --factor --in-expectation",
            "evidence": "--certify --cross-check --witness-dir --fail-on-violation",
            **_study_headings(link_level=False),
        },
        {
            **SWEEPS,
            "--claim": takes_names(dest="claims", help="test only these (default: all): " + _CLAIMS),
            "--details": turns_on(help="state each claim, and show every setting apart"),
            "--method": takes_names(dest="methods", help="also measure this method, or module:function"),
            "--problem": takes_name(
                metavar="{agnostic,aware,coverage,cut,pilots," + ",".join(OBJECTIVES) + "}",
                help=_PROBLEM_HELP,
            ),
            "--certify": turns_on(help="have the independent checker check a proof of every bound"),
            "--cross-check": {
                "nargs": "?",
                "const": "cp-sat",
                "choices": ("cp-sat", "cbc"),
                "help": "confirm the exact method's optima with this solver",
            },
        },
    ),
    "worst-case": Command(
        "search for the instance on which a method does worst",
        "(--claim NAME | --method NAME) [options]",
        "--claim theorem-1",
        {
            "everyday": "--claim --n-groups --group-size --total-time-limit --out --plot",
            "your own method": "--method --problem --factor --in-expectation",
            "evidence": "--witness-dir --fail-on-violation",
            "the instances to try": "--start --instances --cells --fill --disjoint",
            "running": "--solve-time-limit --proof-time-limit --seed --progress",
        },
        {
            "--claim": takes_name(help="the guarantee to test: " + _CLAIMS),
            "--n-groups": takes_integers(
                help="groups (tau); several give a map of worst ratios by size (default: any up to 5)"
            ),
            "--group-size": takes_integers(
                help="most users in a group (U), or several for a map (default: any up to 8)"
            ),
            "--total-time-limit": takes_number(help="seconds for the whole search (default: 40)"),
            "--out": takes_file(help="write the counterexample or the worst instance; for a map, a folder"),
            "--method": takes_name(help="test this method, or module:function, in place of a --claim"),
            "--problem": takes_name(metavar="{agnostic,aware,coverage,cut}", help=_PROBLEM_HELP),
            "--witness-dir": FLAGS["--witness-dir"] | {"default": "witnesses"},
            "--start": takes_file(help="begin from this problem or witness, and shrink it"),
            "--instances": takes_integer(
                help="how many at each size (default: as time allows, or 6000 for a factor at free sizes)"
            ),
            "--cells": switch(help="with --no-cells, the cut's graphs are plain (default: as the start)"),
        },
    ),
    "check": Command(
        "check certificates and witnesses in exact arithmetic",
        "FILE [FILE ...] [options]",
        "proof.json witnesses/*.json",
        {"everyday": "files", "witnesses": "--rerun --method"},
        {
            "files": takes_file(nargs="+", help="certificates, or witnesses (saved counterexamples)"),
            "--rerun": turns_on(help="also confirm that the method gives the witness's solution"),
            "--method": takes_name(help="rerun this module:function, which a file cannot load"),
        },
    ),
    "simulate": Command(
        "compare schemes by spectral efficiency (SE)",
        "[options]",
        "--scheme orthogonal aware joint --estimator beam-mmse --receiver mr m-mmse --drops 10",
        {
            "everyday": "--scenario --scheme/--schemes --drops --out",
            "further comparisons": "--method --ceiling",
            **_study_headings(link_level=True),
        },
        {
            **SWEEPS,
            "--scheme/--schemes": takes_names(
                dest="schemes",
                help="joint, joint-min, orthogonal, conventional, random, similarity, smart, colouring, "
                "least-contamination, module:function, or agnostic, aware, rate, fair or pilots with an "
                "optional /METHOD; then optionally +CUT_METHOD[/WEIGHTING] and @ESTIMATOR/RECEIVER "
                "(default: conventional, agnostic, aware)",
            ),
            "--method": takes_names(dest="methods", help="add the schemes agnostic/NAME and aware/NAME"),
            "--ceiling": turns_on(
                help="show each scheme's share of the SE that it would reach with no contamination"
            ),
        },
    ),
    "report": Command(
        "rebuild a stored study's page and tables from its records",
        "DIR [--json]",
        "study",
        {"everyday": "folder"},
        {"folder": takes_name(metavar="DIR", help="the --out folder of a study")},
    ),
    "solve": Command(
        "solve the problem in a file",
        "FILE [--n-groups N] [--group-size N] [options]",
        "weights.csv --n-groups 4 --group-size 3 --method exact --certificate proof.json",
        {
            "everyday": "file --n-groups --group-size --problem --method --time-limit --out",
            "more about the solve": "--gap --threads --start --certificate --plot --fill --seed --progress",
            "a file of several instances": "--jobs --cluster --allow-unrepeatable",
            **_READING,
        },
        {
            **FOR_A_FILE,
            "--method": takes_name(default="auto", help=_METHODS + " (default: auto)"),
            "--time-limit": takes_number(help="seconds for the solve, or for each if there are several"),
            "--gap": takes_number(help="stop once the proven relative gap is this small, such as 0.01"),
            "--threads": takes_integer(help="cores to use (default: all)"),
            "--out": takes_file(
                action="append",
                help="also write a .csv, .json or, for pilots, .mat file; may be repeated. For several "
                "instances, a name with no ending is a folder that stores them, and the same command resumes",
            ),
            "--start": takes_name(
                metavar="FILE|LABELS",
                help="begin from an earlier --out file, a file of labels, or each member's group, "
                "as in 0,1,-1,0",
            ),
            "--certificate": takes_file(help="also write the solution and a proof of its bound, as .json"),
        },
    ),
    "schedule": Command(
        "give a whole network its groups and pilots, from a file of channels",
        "FILE --axes NAMES [options]",
        'h.npy --axes "sample station cell user antenna" --scheme joint --out plan.csv',
        {
            "everyday": "file --axes --scheme --n-groups --group-size --out",
            "the channels": "--variable --drop --serving --alpha --array --planar",
            "the link": _flags_of(LINK_KEYWORDS) + " --power-control",
            "the solvers": "--method --cut-method --weighting --aware --fill --seed "
            "--solve-time-limit --total-time-limit",
        },
        {
            "file": takes_file(help="a network's channels, as .npy, .npz, .mat or .h5"),
            "--scheme": takes_name(
                help="any scheme of simulate; by default joint or, given --n-groups, "
                "coverage and then the cut"
            ),
            "--n-groups": takes_integer(help="pilots in each cell; joint and orthogonal choose their own"),
            "--out": takes_file(action="append", help="also write a .csv or .json file; may be repeated"),
            "--method": takes_name(
                help="the method for coverage, or for the scheme's problem (default: auto)"
            ),
            "--total-time-limit": takes_number(help="seconds for all the solves together"),
            "--axes": takes_name(
                metavar="NAMES", help='a name for each axis, such as "station cell user antenna", or a preset'
            ),
            "--cut-method": takes_name(help="the method for the pilots (default: auto)"),
            "--weighting": takes_name(
                help="the interference graph's weights: chordal, overlap or leakage (default: leakage)"
            ),
            "--fill": switch(help="with --no-fill, rate and fair may leave groups below their size"),
        },
    ),
    "compare": Command(
        "compare methods with the optimum, on one instance or many",
        "FILE|DIR|MODULE:FUNCTION [--method NAME ...] [options]",
        "weights.csv --n-groups 4 --group-size 3 --method greedy gmc",
        {
            "everyday": "file --n-groups --group-size --problem --method/--methods --answer",
            "many instances": "--out --drops --over --best-known --against",
            **_RUNNING,
            **_READING,
        },
        {
            **FOR_A_FILE,
            "file": takes_file(
                help="a file as for solve, a folder of them, or a function that makes problems"
            ),
            "--method/--methods": takes_names(
                dest="methods",
                help=_METHODS + " (default: the heuristics); exact is added if none is exact. "
                "LABEL=NAME shows the method under that label",
            ),
            "--answer": takes_name(
                help="also score a file that solve wrote or, for pilots, a variable or file "
                "with each user's pilot"
            ),
            "--best-known": takes_file(
                help="for a folder, a table of each instance's name and published value"
            ),
            "--against": takes_name(
                metavar="LABEL", help="show this method's paired difference from each other"
            ),
            "--drops": takes_integer(help="instances to take from a module:function (default: 50)"),
            "--over": takes_name(
                action="append",
                metavar="KEY=A,B,...",
                help="values for a keyword of that function, which split the tables; may be repeated",
            ),
        },
    ),
    "export": Command(
        "write a file's MILP for another solver",
        "FILE --out FILE [--n-groups N] [--group-size N] [options]",
        "weights.csv --n-groups 4 --group-size 3 --out model.lp",
        {
            "everyday": "file --out --n-groups --group-size --problem",
            "the MILP": "--objective-scale --clique-rows",
            **_READING,
        },
        {
            **FOR_A_FILE,
            "--out": takes_file(required=True, help="a .lp or .mps file, or .json for the problem"),
            "--objective-scale": takes_number(help="multiply the objective by this"),
            "--clique-rows": turns_on(help="for the cut, add a valid inequality for each large clique"),
        },
    ),
}
