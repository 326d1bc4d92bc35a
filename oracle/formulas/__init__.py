"""Formulas as data: parsing, printing, calculus, evaluation in balls and normal forms."""
