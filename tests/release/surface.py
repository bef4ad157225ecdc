"""The public surface as data. Run with a release installed, this prints that release's ``surface-*.json``."""

import dataclasses
import enum
import inspect
import json

import covsched
from covsched.cli.main import build_parser

NOT_CALLED = (Exception, enum.Enum)


def parameters(function):
    """Each parameter's name, kind and default. The default is None if the parameter is required."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(thing):
    """Each public attribute of a class or an instance, with its parameters if it is a method."""
    kind = thing if inspect.isclass(thing) else type(thing)
    names = {name for base in kind.__mro__ if base.__module__.startswith("covsched") for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    names |= set() if thing is kind else set(vars(thing))
    found = {name: getattr(kind, name, None) for name in sorted(names) if not name.startswith("_")}
    methods = {name for name, item in found.items() if inspect.isfunction(item) or inspect.ismethod(item)}
    return {name: parameters(item) if name in methods else None for name, item in found.items()}


def examples():
    """Instances of the classes whose attributes no class lists, or that reach users only inside results."""
    small = {"cells": 2, "users": 4, "antennas": 8, "n_groups": 2, "drops": 2}
    simulation = covsched.simulate(**small)
    return {
        "CoverageProblem": covsched.CoverageProblem([[1]], 1, 1),
        "CutProblem": covsched.CutProblem([[0]], 1),
        "RateProblem": covsched.RateProblem([[[[1]]]], 1, 1),
        "PilotProblem": covsched.PilotProblem([[1]], 1),
        "MethodError": covsched.MethodError("method", "reason"),
        "Drop.signatures": covsched.Drop(covsched.Radio()).signatures,
        "Scenario.settings": simulation.scenario.settings[0],
        "Simulation.results": simulation.results[0],
        "Simulation.differences": simulation.differences[0],
        "Verification.claims": covsched.verify(claims="theorem-1", **small).claims[0],
    }


def flags():
    """For each command and flag: how many values it takes, its choices, and whether it is required."""
    commands = next(action for action in build_parser()._actions if action.dest == "command").choices
    return {
        command: {
            flag: [action.nargs, action.choices and list(action.choices), action.required]
            for action in parser._actions
            for flag in action.option_strings or ["positional"]
        }
        for command, parser in commands.items()
    }


def surface():
    public = {name: getattr(covsched, name) for name in covsched.__all__}
    classes = {name: item for name, item in public.items() if inspect.isclass(item)}
    plain = (name for name in public if name not in classes or not issubclass(classes[name], NOT_CALLED))
    return {
        "names": sorted(public),
        "calls": {name: parameters(public[name]) for name in plain},
        "members": {name: members(thing) for name, thing in (classes | examples()).items()},
        "methods": covsched.method_names(),
        "claims": [claim.id for claim in covsched.known_claims()],
        "flags": flags(),
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
