"""Scheduling for modelled spectral efficiency: the problem, and the models of its links."""

from covsched.problems.rate.problem import RateProblem

__all__ = ["RateProblem"]
