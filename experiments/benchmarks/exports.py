"""One call of the C export beside one of `emulator(...)`, on the same points."""

import io
import shutil
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from suite import Settings, Suite, grid, markdown
from truth import explored, values_at

import surrogate as sg

PROBLEMS = ("wing_weight", "borehole", "ishigami", "sobol_g")
FLAGS = ("-O2", "-O3 -march=native")
POINTS = 500
REPEATS = 7
TIMER = r"""
#include <stdio.h>
#include <time.h>
#include "model.h"

int main(void)
{
    static double points[POINTS][model_input_count], values[POINTS];
    if (fread(points, sizeof points, 1, stdin) != 1) return 1;
    clock_t start = clock();
    for (int k = 0; k < 10 * POINTS; k++) model_predict(points[k % POINTS], &values[k % POINTS]);
    printf("%g\n", (double)(clock() - start) / CLOCKS_PER_SEC / (10 * POINTS));
    for (int k = 0; k < POINTS; k++) printf("%.17g\n", values[k]);
}
"""


@cache
def fitted(problem: str) -> sg.Emulator:
    return explored(problem, 20, 0).fit()


def measure(problem: str, flags: str) -> dict[str, Any]:
    emulator = fitted(problem)
    space = emulator.space
    unit = np.random.default_rng(0).uniform(0.02, 0.98, (POINTS, len(space)))
    codes = values_at(space, unit).astype(float)
    points = pd.DataFrame(codes, columns=space.names).to_dict("records")
    seconds = np.empty((REPEATS, 2))
    with tempfile.TemporaryDirectory() as folder:
        emulator.export(Path(folder, "model.c"))
        Path(folder, "timer.c").write_text(TIMER)
        build = ["cc", *flags.split(), f"-DPOINTS={POINTS}", "timer.c", "model.c", "-lm"]
        subprocess.run(build, cwd=folder, check=True)
        for repeat in range(REPEATS):
            printed = subprocess.check_output(Path(folder, "a.out"), input=codes.tobytes())
            in_c, *values = np.loadtxt(io.BytesIO(printed))
            start = time.process_time()
            expected = [emulator(**point)["y"] for point in points]
            seconds[repeat] = in_c, (time.process_time() - start) / POINTS
    in_c, in_python = np.median(seconds, axis=0).tolist()  # the median leaves out the warm-up
    return {
        "runs": len(emulator.runs),
        "C, µs": 1e6 * in_c,
        "Python, µs": 1e6 * in_python,
        "times as fast": in_python / in_c,
        "largest difference": np.abs(np.subtract(values, expected)).max() / np.std(expected),
    }


def cases(settings: Settings) -> list[dict[str, Any]]:
    problems = PROBLEMS[: 1 if settings.quick else None]
    return grid(problem=problems, flags=FLAGS) if shutil.which("cc") else []


EXPORTS = Suite(cases, measure, lambda results, _: markdown(results, ".3g", index=False))
