"""Kernels: plain functions of arrays and numbers, which numba compiles once for all processes."""
