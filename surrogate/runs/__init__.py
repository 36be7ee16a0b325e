"""Simulators, the processes that run them, and the run store."""
