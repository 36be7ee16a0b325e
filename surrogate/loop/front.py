"""What the floors below `Study` need of it."""

from abc import ABC, abstractmethod

import pandas as pd

from surrogate.loop.runner import Runner
from surrogate.space.encoding import Points
from surrogate.space.space import Space


class Simulated(ABC):
    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @property
    @abstractmethod
    def runs(self) -> pd.DataFrame: ...

    @abstractmethod
    def run(self, points: Points, replicates: int = 1) -> pd.DataFrame: ...


def runner_of(study: Simulated) -> Runner:
    return study._runner
