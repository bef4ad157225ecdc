"""A network in, a `Plan` out: the only place that joins the radio to the solvers."""
