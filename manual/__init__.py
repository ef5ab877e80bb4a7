"""Builds the manual's site from docs/, vignettes/ and the docstrings: `python -m manual`."""
