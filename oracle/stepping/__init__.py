"""Grids and the data on them, and advancing those data by formulas or by code."""
