"""Each setting's one definition. Nothing here imports NumPy, so that ``--help`` is quick."""
