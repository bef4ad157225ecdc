"""The user's own problems as the drops of a study, for `compare` and `verify`."""
