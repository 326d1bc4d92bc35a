"""Failures of code as NumPy programs that call it, and that pass once it is mended."""
