"""Invariants, invariant manifolds and surviving symmetries, each verified by the checks."""
