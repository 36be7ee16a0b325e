"""`sg.plot`: every plot draws on the Matplotlib axes `ax`, or on new ones, and returns them."""

from surrogate.report.emulator_plots import indices, interactions, main_effect, surface, validation
from surrogate.report.sample_plots import copula, design, distribution, patterns
from surrogate.report.search_plots import front, parallel, progress

__all__ = [
    "copula", "design", "distribution", "front", "indices", "interactions", "main_effect",
    "parallel", "patterns", "progress", "surface", "validation",
]  # fmt: skip
