"""`worst_case`: a search for counterexamples."""
