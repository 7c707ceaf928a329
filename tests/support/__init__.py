"""Helpers shared by tests and benchmarks. pykep's process imports this file, so it imports nothing."""
