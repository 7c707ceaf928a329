"""Processes, Dask, progress and stopping. Nothing here knows of trajectories."""
