"""Solutions: their figures, their proof and their files."""
