"""The channel simulation: layout, channels, signatures, the interference graph and the uplink."""
