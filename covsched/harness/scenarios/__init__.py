"""What a study runs: keys, settings, scenarios and their drops."""
