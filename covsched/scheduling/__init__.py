"""Schedulers, which turn a network into a `Plan`. Only this package joins the radio to the solvers.

A *scheduler* groups each cell's users by pilot. A *scheme* is a scheduler together with its solver, an
optional cut that reassigns the pilots, and an optional link. A cell has τ groups of at most U users, so its
*capacity* is τU.
"""
