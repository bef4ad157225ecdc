"""Trying every answer, where a problem is small enough."""
