"""Running, storing and resuming the drops of a study."""
