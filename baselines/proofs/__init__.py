"""Proofs of bounds, in the form that ``covsched/checker.py`` reads. docs/certificates.md describes it."""
