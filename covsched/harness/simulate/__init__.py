"""`simulate`: Monte Carlo comparison of scheduling schemes by their uplink spectral efficiency."""
