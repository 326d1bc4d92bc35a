"""Solving a scheme on a finite lattice."""
