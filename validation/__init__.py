"""Simulations that set our figures beside published ones: `python -m validation`."""
