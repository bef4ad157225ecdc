"""Networks, channel sources, signatures, the interference graph and the uplink. It imports no solver.

"The paper" is Hajri and Assaad (arXiv:1804.10934), whose equation and problem numbers are used throughout.

A *link* joins one user to one base station, and arrays index it as (station, cell, user). Station b serves
cell b. A *drop* is one random placement of the users, and a *draw* is one realisation of their small-scale
fading. A *beam* is a column of the unitary DFT matrix F, and the *beam domain* holds F†g in place of a
channel g. A link's *signature* is the set of beams that carry most of its power.

Noise has unit power on each antenna. Powers and gains are linear unless a name ends in ``db`` or ``dbm``.
Spectral efficiency (SE) is in bit/s/Hz.
"""
