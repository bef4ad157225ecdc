"""The plug-in of the stored study ``verify-plug-in``."""


def first_users(problem):
    return [[group] for group in range(problem.n_groups)]
