"""Semidefinite relaxations of max-τ-cut (Frieze and Jerrum, 1997), and branch and cut on them.

Give each pilot a corner of a regular simplex, and let v_i be the unit vector of node i's pilot. The Gram
matrix X_ij = v_i · v_j is then 1 where two nodes share a pilot, and -1/(τ - 1) where they do not. If W is the
symmetric matrix of weights and T their total, the cut is

    (1 - 1/τ) (T - ⟨W, X⟩ / 2).

The relaxation minimises ⟨W, X⟩ over the positive semidefinite matrices X with a unit diagonal.

- `mixing` solves it with no further constraint, and `admm` solves a form of it that suits many pilots.
- `relaxation` adds `inequalities`, which `separation` finds and `descent` enforces.
  `duality` turns their dual values into a valid bound.
- `tree` searches. Each node of its search tree is a `subproblem`, which `exploration` prunes or splits.

A "node" is always a vertex of the graph. docs/reference/proofs.md proves the bounds.
"""
