"""Running other people's code, and judging it."""
