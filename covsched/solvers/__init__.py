"""`solve`, the registry of methods, heuristics and bounds."""
