"""Dates, central bodies and ephemerides."""
