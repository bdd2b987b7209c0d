"""The versions of the program and of its rules, which every record keeps."""

__version__ = "0.2.0"

RULES_EDITION = 2
"""Raised whenever the same orders would play or score otherwise. docs/model.md lists them."""
