"""`sg.plot`: every plot draws on the Matplotlib axes `ax`, or on new ones, and returns them."""

from surrogate.report.array_plots import curves, index_map
from surrogate.report.calibration_plots import measurements, residuals
from surrogate.report.corner_plot import corner
from surrogate.report.emulator_plots import indices, interactions, main_effect, surface, validation
from surrogate.report.reliability_plots import chance, importance, limit_state
from surrogate.report.sample_plots import copula, design, distribution, patterns
from surrogate.report.search_plots import front, parallel, progress

__all__ = [
    "chance", "copula", "corner", "curves", "design", "distribution", "front", "importance",
    "index_map", "indices", "interactions", "limit_state", "main_effect", "measurements",
    "parallel", "patterns", "progress", "residuals", "surface", "validation",
]  # fmt: skip
