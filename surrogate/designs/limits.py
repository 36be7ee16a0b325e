"""How large a design may be. Past these limits it would fill the memory, or never end."""

from surrogate.errors import InputError

MAX_STRUCTURED_POINTS = 1_000_000
MAX_POINTS = 10_000_000
MAX_VALUES = 200_000_000  # 1.6 GB, and making a design takes several copies
MOST_CASES = 64  # levels that a design treats one by one: of a number, or of a constraint's inputs
MAX_INPUTS = 21_201  # SciPy's Sobol' sequence has no more dimensions


def check_design_size(points: int, inputs: int, structured: bool = False) -> None:
    """Refuse a design before any of it is made."""
    most = MAX_STRUCTURED_POINTS if structured else MAX_POINTS
    if points > most:
        remedy = "Use a fraction, or fewer inputs." if structured else "Ask for fewer."
        raise InputError(f"That design has more points than the limit of {most:,}. {remedy}")
    if points * inputs > MAX_VALUES:
        raise InputError(
            f"A design of {points:,} points in {inputs:,} inputs has more values than the limit of"
            f" {MAX_VALUES:,}. Ask for fewer points."
        )
    if inputs > MAX_INPUTS and not structured:
        raise InputError(
            f"{inputs:,} inputs are more than a design's limit of {MAX_INPUTS:,}. Fix some."
        )
