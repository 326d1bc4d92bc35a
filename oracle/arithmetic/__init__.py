"""Linear algebra and equation solving in ball arithmetic."""
