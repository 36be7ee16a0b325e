"""Simulator plug-ins, found through the entry-point group surrogate.simulators."""
