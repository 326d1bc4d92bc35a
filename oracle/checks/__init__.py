"""One module for each claim. Where code needs another method than formulas, `*_of_code` sits beside it."""
