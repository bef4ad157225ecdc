"""How results and their figures are shown."""
