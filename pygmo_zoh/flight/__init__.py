"""The flight of any decision vector, converged or not, in the user's units."""
