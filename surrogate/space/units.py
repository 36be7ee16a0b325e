"""Units of inputs and outputs. They are only shown, so changing one changes no study."""

from collections.abc import Collection, Mapping

from surrogate.errors import InputError, suggestion, warn
from surrogate.space.input_checks import check_unit
from surrogate.space.space import Space


def read_units(space: Space, units: Mapping[str, str] | None) -> dict[str, str]:
    """By name: the inputs' own, and then those given."""
    if not isinstance(units, Mapping | None) or not all(isinstance(n, str) for n in units or ()):
        raise InputError(f"units is a dict such as {{'mass': 'kg'}}, not {units!r}.")
    found = {item.name: item.unit for item in space} | dict(units or {})
    for name, unit in found.items():
        check_unit(name, unit)
    return {name: unit for name, unit in found.items() if unit}


def warn_of_stray_units(units: Mapping[str, str], known: Collection[str]) -> None:
    if stray := [name for name in units if name not in known]:
        warn(
            f"units names {stray[0]!r}, which is no input or output. {suggestion(stray[0], known)}"
        )
