"""Ipopt, cyipopt, NLopt, SNOPT and any pygmo algorithm, as local solvers."""
