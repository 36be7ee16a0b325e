import time
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import psutil

import surrogate as sg

ABC = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1), sg.Real("c", 0, 1))


def lin(a, b, c):
    """Its indices are 0.2, 0.8 and 0."""
    return a + 2 * b


def bumpy(a, b, c):
    return np.sin(3 * a) + a * b**2 + 0.2 * c


def explored(simulator, space=ABC, runs=30, **options):
    study = sg.Study(simulator, space, **options)
    study.explore(runs)
    return study


def random_table(function, runs=40, seed=0, names="abc"):
    table = pd.DataFrame(
        np.random.default_rng(seed).random((runs, len(names))), columns=list(names)
    )
    return table.assign(y=function(**table))


def untimed(runs):
    return runs.drop(columns="run_seconds")


def counted(simulator):
    """The simulator, with the list `calls` of the points that it was given."""

    def wrapper(**point):
        wrapper.calls.append(point)
        return simulator(**point)

    wrapper.calls = []
    return wrapper


@contextmanager
def allowing(*categories):
    """For warnings that a test neither expects nor rules out."""
    with warnings.catch_warnings():
        for category in categories:
            warnings.simplefilter("ignore", category)
        yield


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
