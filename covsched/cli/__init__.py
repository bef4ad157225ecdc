"""The ``covsched`` command: arguments in, library calls, text out."""
