"""The uplink in three stages: estimate the channels, combine the antennas, measure the result."""
