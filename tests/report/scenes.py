"""Studies and plots for the tests to look at."""

from functools import cache

import numpy as np
from scipy import stats

import surrogate as sg
from tests.helpers import allowing

AWKWARD = ["<b>x</b>", "$_{", "=1+1", "$a$ and a name that goes on far too long to fit (kg/m³)"]


@cache
def scene(inputs, objectives=2):
    """A study whose names, labels and errors all look like markup, and its result."""
    first, second, third, long = AWKWARD
    others = [
        sg.Real(f"a rather long input name, number {j}", 1e4, 1e7, log=True)
        for j in range(inputs - 3)
    ]
    space = sg.Space(
        sg.Real(first, 0, 1), sg.Real(second, 1e-6, 3e-6), sg.Choice(third, AWKWARD), *others
    )

    def simulator(**x):
        a = x[first]
        b = 1e6 * x[second]
        k = AWKWARD.index(x[third])
        if a > 0.96:
            raise ValueError("<script>alert(1)</script> <b>x</b>")
        rest = sum(np.log(x[item.name]) / (30 + 10 * j) for j, item in enumerate(others))
        return {
            long: 1e5 * (a + k / 20),
            "$y$": np.exp(3 - 6 * a + (b - 2) ** 2 + rest / 3),
            "<i>z</i>": (a - 0.5) * (b - 2) + 1,
        }

    study = sg.Study(simulator, space)
    with allowing(sg.SurrogateWarning):
        study.explore(40 + inputs)
        return study, study.optimize([long, "$y$", "<i>z</i>"][:objectives], budget=55 + inputs)


def plots(inputs):
    """Each plot by name, as a function of its axes."""
    study, result = scene(inputs)
    first, second, third, long = AWKWARD
    with allowing(sg.SurrogateWarning):
        emulator = study.fit()
        indices = sg.sobol(emulator)
        patterns = sg.patterns(study)
        uncertainty = sg.uncertainty(emulator, long, n=2048, limits={long: 9e4})
        series = sg.Study(
            lambda u: np.sign(u) * np.linspace(0, 1, 9) ** 2 + u / 9,
            sg.Space(sg.Uncertain("u", stats.norm())),
        )
        series.explore(30)
        curves = sg.patterns(series)
    return {
        "indices": lambda ax: sg.plot.indices(indices, long, ax),
        "interactions": lambda ax: sg.plot.interactions(indices, "<i>z</i>", ax),
        "main effect": lambda ax: sg.plot.main_effect(emulator, second, "$y$", ax),
        "main effect of a label": lambda ax: sg.plot.main_effect(emulator, third, long, ax),
        "surface": lambda ax: sg.plot.surface(emulator, first, second, "<i>z</i>", ax),
        "validation": lambda ax: sg.plot.validation(emulator, long, ax),
        "front": lambda ax: sg.plot.front(result, ax=ax),
        "front of three": lambda ax: sg.plot.front(scene(3, 3)[1], ax=ax),
        "parallel": lambda ax: sg.plot.parallel(result, ax=ax),
        "progress": lambda ax: sg.plot.progress(result, ax),
        "design": lambda ax: sg.plot.design(study, first, third, ax),
        "distribution": lambda ax: sg.plot.distribution(uncertainty, ax=ax),
        "patterns": lambda ax: sg.plot.patterns(patterns, ax=ax),
        "patterns of a series": lambda ax: sg.plot.patterns(curves, ax=ax),
        "copula": lambda ax: sg.plot.copula(
            sg.MinimumInformationCopula([(0.5, 0.5, 0.7), (0.9, 0.9, 0.5)]), ax
        ),
    }
