"""Figures of results. A result hands its rows to these, which know nothing else of it."""
