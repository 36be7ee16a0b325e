"""Optimizer plug-ins, found through the entry-point group surrogate.optimizers."""
