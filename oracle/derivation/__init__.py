"""Invariants, invariant manifolds, surviving symmetries and the leading error."""
