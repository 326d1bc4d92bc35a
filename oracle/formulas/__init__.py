"""Formulas as data: text to SymPy and back, and calculus."""
