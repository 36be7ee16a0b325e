"""The portable form as initialisers of the structs in templates/evaluator.c."""

from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.export.c_syntax import Definitions, braced, double
from surrogate.models.factors import warped

GROUP = 8  # terms: they fill the widest vector registers
MATERN_REACH = 100.0  # in length scales: within it, exponentials of places stay finite
_SCALES = {"linear": "LINEAR", "log": "LOGARITHMIC", "asinh": "ASINH"}


def _padded(values: Floats) -> Floats:
    """To whole groups of terms. The added ones get no weight."""
    widths = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % GROUP)]
    return np.pad(values, widths)


class Tables:
    def __init__(self, blocks: list[dict[str, Any]], definitions: Definitions) -> None:
        self._blocks = blocks
        self._data = definitions
        self.highest_degree = 0
        self.most_components = 1

    def scaling(self, item: dict[str, Any]) -> str:
        scaling = item["scaling"]
        numbers = (double(scaling.get(key, 0)) for key in ("low", "high", "centre", "width"))
        seen = np.isin(np.arange(len(item.get("labels", ()))), item.get("seen", ()))
        return braced(_SCALES[scaling["kind"]], *numbers, self._data.bytes(seen))

    def formula(self, output: dict[str, Any]) -> str:
        ends = [self._function(end) for end in output.get("ends", ())] or ["NULL", "NULL"]
        shares = self._data.doubles(output.get("shares"))
        return braced(self._function(output["values"]), *ends, shares)

    def _function(self, function: dict[str, Any]) -> str:
        data = self._data
        means = [component["mean"] for component in function["components"]]
        self.most_components = max(self.most_components, len(means))
        blocks = [self._block(k, part) for k, mean in enumerate(means) for part in mean["parts"]]
        fields = braced(
            int(function["log"]),
            len(function["centre"]),
            len(means),
            len(blocks),
            data.doubles(function["centre"]),
            data.doubles(function["basis"]),
            data.doubles([mean["offset"] for mean in means]),
            data.array("Block", blocks),
        )
        return data.array("Function", [fields])

    def _block(self, component: int, part: dict[str, Any]) -> str:
        weights = _padded(part["weights"])
        factors = [
            braced(factor["kind"].upper(), factor["input"], self._part(factor))
            for factor in self._blocks[part["block"]]["factors"]
        ]
        arrays = (self._data.doubles(weights), self._data.array("Factor", factors))
        return braced(component, len(weights), len(factors), *arrays)

    def _part(self, factor: dict[str, Any]) -> str:
        data = self._data
        if factor["kind"] == "table":
            return data.doubles(_padded(factor["table"]))
        if factor["kind"] == "kernel":
            return data.array("Kernel", [self._kernel(factor)])
        if factor["kind"] == "polynomial":
            highest = len(factor["shifts"])
            self.highest_degree = max(self.highest_degree, highest)
            recurrence = (data.doubles(factor[key]) for key in ("shifts", "norms"))
            degrees = data.bytes(_padded(factor["degrees"]))
            return data.array("Polynomial", [braced(highest, *recurrence, degrees)])
        layer = (data.doubles(factor[key]) for key in ("gains", "biases"))
        mixing = (data.doubles(_padded(factor[key])) for key in ("mixing", "offsets"))
        return data.array("Network", [braced(len(factor["gains"]), *layer, *mixing)])

    def _kernel(self, factor: dict[str, Any]) -> str:
        centres = factor["centres"]
        straight = warped(centres, factor["warp"]) if factor["warp"] else centres - 0.5
        places = _padded(straight / factor["length"])
        least = places.min(initial=0)
        most = places.max(initial=0)
        within_reach = factor["matern"] and most - least < MATERN_REACH
        exponentials = (np.exp(s * 5**0.5 * places) if within_reach else None for s in (1, -1))
        return braced(
            int(factor["matern"]),
            *(double(factor[key]) for key in ("length", "share", "warp", "slope")),
            double(least),
            double(most),
            *map(self._data.doubles, (places, *exponentials)),
        )
