"""Numerical methods: evaluating formulas in ball arithmetic, elimination, Newton's method and order
fits.

A ball is a midpoint with a radius that is proved to cover the exact value (python-flint's `arb`).
"""
