"""Solving a scheme on a finite lattice to any number of digits: the `run` command."""
