"""Coverage and the cut under side constraints and costs, given as keywords or in a built model.

Two front ends fill the library-neutral form of `formulation`. `keywords` converts a problem's keywords.
`building` makes the compact MILP in PuLP or CP-SAT, and `live`, `in_pulp` and `in_cp_sat` read the user's
edits back. `presolve` finds each member's allowed groups, `stages` searches, and `feasibility` checks every
solution that any solver proposes.

Terms used throughout the package:

- x: the binary variables x[member, group], in the columns ``member × n_groups + group``.
- auxiliary variables: the formulation's other variables (y or cut), which the user may not touch.
- own variables: those that the user has added. Their columns come last.
- costs: the terms that the user has added to the objective. It is maximised, so an expense is negative:
  the keyword ``costs`` enters with its sign reversed.
- total: the problem's value plus those terms.
"""
