"""Pilot assignment in a cell-free network: the problem, and the models of its SE."""

from covsched.problems.pilots.problem import PilotProblem

__all__ = ["PilotProblem"]
