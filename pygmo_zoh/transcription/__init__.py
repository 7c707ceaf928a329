"""From a mission to a nonlinear program: legs, grids, ends and their assembly."""
