"""Weights from delimited text and workbooks."""
