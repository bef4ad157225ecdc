"""Studies: testing claims, comparing methods with the optimum, searching for worst cases, simulating."""
