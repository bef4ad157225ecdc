"""What covsched asks of the machine and of Python: files, locks, users' modules and its own version."""
