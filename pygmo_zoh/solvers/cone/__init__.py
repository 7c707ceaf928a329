"""Cone descent: the library's own local solver."""
