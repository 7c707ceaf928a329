"""Dates, frames, central bodies, ephemerides and files of bodies."""
