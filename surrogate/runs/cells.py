"""An output's stored values as a column of the table of runs."""

from typing import Any

import numpy as np

from surrogate.tables.series import as_cells


def output_column(values: list[Any]) -> Any:
    series = any(isinstance(value, list) for value in values)
    return as_cells(values) if series else np.array(values, dtype=float)
