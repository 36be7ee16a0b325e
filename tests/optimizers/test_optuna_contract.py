"""The suite that Optuna publishes for samplers."""

import pytest
from optuna.testing import pytest_samplers

from surrogate_optimizers import SurrogateSampler


class TestSurrogateSampler(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return SurrogateSampler
