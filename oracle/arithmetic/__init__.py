"""Evaluating and solving in balls: programs, series, elimination, Newton, and zero or not."""
