"""Proofs of bounds, in the form that ``covsched/checker.py`` reads.

docs/reference/certificates.md describes it.
"""
