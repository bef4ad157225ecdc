"""Pilot assignment rules from the literature.

None selects users, so each gets the random users of ``conventional``. β[b,u] is the linear gain of user u at
station b.
"""
