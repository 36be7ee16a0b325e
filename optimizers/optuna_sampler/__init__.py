"""This library's loop as an Optuna sampler: optuna.create_study(sampler=SurrogateSampler())."""

from .sampler import SurrogateSampler

__all__ = ["SurrogateSampler"]
