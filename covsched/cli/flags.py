"""The definitions of the flags that mean the same in every command that takes them.

A flag is the library's keyword with hyphens. One that is not given is left out of the call, so it has the
library's default. `covsched.cli.arguments` says which command takes which flag.
"""

import argparse
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from covsched.messages import flag
from covsched.settings.cell_free import PILOT_KEYS
from covsched.settings.definition import Key
from covsched.settings.study import RUN_KEYS, SETTING_KEYS

#: The keywords of argparse's ``add_argument``.
Definition = dict[str, Any]
#: A comma between values. One inside brackets is part of a label, as in "Tabu [3, 4]=tabu".
_COMMA = re.compile(r",(?![^(\[]*[)\]])")


def integer(text: str) -> int:
    """Parse an integer, which MATLAB may write as 4.0."""
    return int(re.sub(r"\.0*$", "", text))


class _ValueList(argparse.Action):
    """Values separated by spaces or commas, or given by repeating the flag. ``const`` is their type."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        words = [values] if isinstance(values, str) else values
        try:
            parsed = [self.const(part) for word in words for part in _COMMA.split(word)]
        except ValueError:
            parser.error(f"{option_string} needs {self.const.__name__} values, not {' '.join(words)!r}")
        setattr(namespace, self.dest, getattr(namespace, self.dest, []) + parsed)


#: A sort of flag: a function that completes a definition from keywords such as ``help``.
Sort = Callable[..., Definition]

switch: Sort = partial(dict, action=argparse.BooleanOptionalAction)  # has a --no- form
turns_on: Sort = partial(dict, action="store_true")
takes_name: Sort = partial(dict, metavar="NAME")
takes_file = partial(takes_name, metavar="FILE")
takes_number = partial(takes_name, metavar="X", type=float)
takes_integer = partial(takes_name, metavar="N", type=integer)
takes_names = partial(takes_name, action=_ValueList, const=str, nargs="+")
takes_integers = partial(takes_names, metavar="N", const=integer)


def _one_value(key: Key) -> Definition:
    """Return the definition of a flag that takes one value of a setting."""
    sorts: dict[type, Sort] = {bool: switch, int: takes_integer, float: takes_number, str: takes_name}
    return sorts[key.kind](help=key.help)


def _several_values(name: str, key: Key) -> Definition:
    """Return the definition of a flag that takes several values of a setting, if it can be swept."""
    definition = _one_value(key)
    if key.kind is bool or key.list_is_one_value:
        return definition
    if name in ("channels", "variable"):  # a comma may be part of a name
        return definition | {"nargs": "+", "action": "extend"}
    return takes_names(const=definition.pop("type", str), **definition)


#: A scenario's settings, as ``verify`` and ``simulate`` take them.
SWEEPS = {flag(name): _several_values(name, key) for name, key in SETTING_KEYS.items()}

#: Each flag's usual definition. A command may replace one with its own.
FLAGS: dict[str, Definition] = {
    **{flag(name): _one_value(key) for name, key in (SETTING_KEYS | RUN_KEYS).items()},
    "-h/--help": {"action": "help", "help": "show this help"},
    "--json": turns_on(help="print one JSON document and nothing else"),
    "--plot": takes_file(help="also draw the result as .png, .pdf or .svg"),
    # Studies
    "--scenario": takes_name(
        metavar="NAME|FILE.toml", help="paper (the default), hotspot, wide, crowd, cell-free, or a file"
    ),
    "--out": takes_name(metavar="DIR", help="store the results and a report there; the same command resumes"),
    "--jobs": takes_integer(help="processes that share the instances; -1 for every core (default: 1)"),
    "--cluster": takes_name(metavar="ADDRESS", help="run the instances on this Dask scheduler"),
    "--progress": switch(default=True, help="show progress on stderr (default: yes)"),
    "--total-time-limit": takes_number(help="seconds for the whole run; no instance begins later"),
    "--allow-unrepeatable": turns_on(help="resume although a method no longer gives its stored results"),
    # A claim about the user's own method
    "--factor": takes_name(
        metavar="F",
        help="the share of the optimum that you claim for --method: a number, or a formula in tau and U",
    ),
    "--in-expectation": turns_on(help="the claim is for the mean over the method's random draws"),
    "--witness-dir": takes_name(
        metavar="DIR", help="where counterexamples are saved; ./witnesses unless --out is given"
    ),
    "--fail-on-violation": turns_on(help="exit 1 if your claim is refuted; if you make none, if any is"),
    # The problem in a file
    "file": takes_file(help="weights, gains, channels, a graph or a saved problem"),
    "--n-groups": takes_integer(help="number of groups, or pilots (tau)"),
    "--group-size": takes_integers(nargs=None, help="most members of a group (U), or N1,N2,... for each"),
    "--problem": {
        "choices": ("coverage", "cut", "pilots"),
        "help": "cut reads a square matrix as a graph, and pilots a matrix as gains, users × access points",
    },
    "--aware": switch(help="weigh each beam by its power; --no-aware counts each as 1 (default: yes)"),
    "--drop": takes_integer(help="take one instance from a file of several, counted from 0"),
    "--powers": takes_name(help="a variable or a file with each user's share of the full data power"),
    "--planar": takes_integers(
        nargs=None, metavar="ROWS,COLUMNS", help="a planar antenna array, listed row by row"
    ),
    "--cell": takes_integer(help="the cell to take from a network, counted from 0"),
    "--costs": takes_file(help="rows of a member and its cost in each group, to subtract from the value"),
    "--allowed": takes_file(help="rows of a member and, for each group, 1 if it may join and 0 if not"),
    "--fixed": takes_file(help="rows of a member and the group that it must join; also for pilots"),
    "--apart": takes_file(help="rows of two members that must not share a group; also for pilots"),
    "--budget": {
        "nargs": 2,
        "metavar": ("FILE", "AMOUNT"),
        "help": "for coverage, rows of a user and its price, and the most that all served users may cost",
    },
    # Reading it
    "--format": {
        "help": "csv, xlsx, npy, npz, mat, h5, mtx, edges, metis, graphml, gml or json "
        "(default: by the name's ending)"
    },
    "--sheet": takes_name(help="the sheet in a workbook"),
    "--encoding": takes_name(help="the text's encoding, such as cp1251 or shift_jis"),
    "--delimiter": takes_name(
        metavar="CHAR",
        help="what separates cells: one character, tab, space, or spaces for gaps of two or more",
    ),
    "--decimal": takes_name(metavar="MARK", help="the decimal mark: . or ,"),
    "--header": switch(help="the first row names the columns"),
    "--name-column": switch(help="the first column names the users"),
    "--layout": {"choices": ("matrix", "long"), "help": "long is rows of user, beam, weight"},
    "--columns": takes_name(
        metavar="A,B,...", help="the columns to read, by heading or by number from 1, as in 3-10"
    ),
    "--skip-lines": takes_name(
        metavar="2,7-9",
        help="lines to leave out, such as totals; the word none says that all others are data",
    ),
    "--transpose": switch(help="the columns are users, and the rows beams or access points"),
    "--db": switch(help="the numbers are decibels, to be turned into powers"),
    "--loss": switch(help="the numbers are losses in decibels"),
    "--missing": takes_name(
        metavar="nan,0", help="values that mean no link, or none; nan also covers NA and an empty cell"
    ),
    "--blank-as-zero": turns_on(help="an empty cell means no weight"),
    "--signed": switch(help="allow negative weights, which draw two nodes together"),
    "--repeated-edges": {"choices": ("sum", "last"), "help": "what an edge listed twice means"},
    "--weight-key": takes_name(
        help="the column or attribute that holds the edges' weights; none counts each edge as 1"
    ),
}

#: The flags that mean something else for a problem in a file than they do in a scenario.
FOR_A_FILE: dict[str, Definition] = {
    **{flag(name): _one_value(key) for name, key in PILOT_KEYS.items()},
    "--cells": takes_names(nargs=None, metavar="C1,C2,...", help="each node's cell"),
    "--variable": takes_name(help="the array in a .npz, MATLAB or HDF5 file, such as H, s.H or H{2}"),
    "--axes": takes_name(
        metavar="NAMES",
        help='a name for each axis: "antenna user" or a preset for channels, "station user drop" for gains',
    ),
    "--serving": takes_name(
        help="strongest serves each user by its strongest station. For gains, also a variable or "
        "a file of 0 and 1 that has the same layout as they do"
    ),
}
