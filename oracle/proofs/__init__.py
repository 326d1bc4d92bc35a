"""The normal form, and what can be proved and shortened with it."""
