"""The study, its results and the study file."""
