"""Grids, the data on them, and `Stepper`, the interface of whatever advances those data."""
