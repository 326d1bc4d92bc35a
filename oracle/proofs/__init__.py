"""Symbolic proofs and simplification, by a normal form of our own whose work is bounded by a
count.
"""
