"""Signs that an event's emulators do not suit its outputs, in plain sentences."""

from collections.abc import Iterator, Sequence

from surrogate.analysis.tails.quantities import Quantity, Sides, Smooth

_SURPRISE = 4.0  # deviations
_SCATTER = 0.03  # of the runs' own deviation


def on_scatter(quantities: Sequence[Quantity]) -> Iterator[str]:
    if any(
        isinstance(one, Smooth) and not one.noisy and one.scatter > _SCATTER for one in quantities
    ):
        yield (
            "The outputs scatter in a way that the inputs do not explain, which the estimate leaves"
            " out. If the simulator is stochastic, pass noisy=True."
        )


def on_smoothness(quantities: Sequence[Quantity]) -> Iterator[str]:
    if any(isinstance(one, Sides) for one in quantities):
        yield (
            "An output is a flag, or it rests on its limit in several runs. So only the side of"
            " each run counts, and the interval is rough. A smooth margin needs far fewer runs."
        )
    if any(isinstance(one, Smooth) and one.surprise > _SURPRISE for one in quantities):
        yield (
            "A run lies far from what the others predict, as at a kink, so the interval may be too"
            " narrow. If an output is the least of several margins, return each by itself."
        )
