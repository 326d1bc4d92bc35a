"""Generators, their flows and prolongations, and point transformations."""
