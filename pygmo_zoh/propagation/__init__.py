"""Compiled integrators shared in a process, and the sweeps that run on them."""
