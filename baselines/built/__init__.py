"""Built models: a problem's compact MILP in PuLP or CP-SAT, with the user's own constraints and costs.

`building` makes the model. `live`, `in_pulp` and `in_cp_sat` read the user's edits back into the
library-neutral form of `formulation`. `stages` then searches, and `feasibility` checks every solution that
any solver proposes.

Terms used throughout the package:

- x: the binary variables x[member, group], in the columns ``member × n_groups + group``.
- auxiliary variables: the formulation's other variables (y or cut), which the user may not touch.
- own variables: those that the user has added. Their columns come last.
- costs: the terms that the user has added to the objective. It is maximised, so an expense is negative.
- total: the problem's value plus those terms.
"""
