"""An iteration as a note in the study's store. The keys here are part of the file's format."""

from typing import Any

import pandas as pd

from surrogate.decisions.iteration import Iteration


def to_note(iteration: Iteration) -> dict[str, Any]:
    values = {
        "number": iteration.number,
        "question": iteration.question,
        "controls": iteration.controls,
        "parameters": iteration.parameters,
        "settings": iteration.settings,
        "perturbed": iteration.perturbed,
        "control_ranks": iteration.control_ranks,
        "parameter_ranks": iteration.parameter_ranks,
        "chosen": iteration.chosen,
        "chosen_is_efficient": iteration.chosen_is_efficient,
        "chosen_holds": iteration.chosen_holds,
    }
    return {key: _packed(value) for key, value in values.items()}


def from_note(note: dict[str, Any]) -> Iteration:
    values = {key: _unpacked(entry) for key, entry in note.items()}
    return Iteration(
        number=values["number"],
        question=values["question"],
        controls=values["controls"],
        parameters=values["parameters"],
        settings=values["settings"],
        perturbed=values["perturbed"],
        control_ranks=values["control_ranks"],
        parameter_ranks=values["parameter_ranks"],
        chosen=values["chosen"],
        chosen_is_efficient=values["chosen_is_efficient"],
        chosen_holds=values["chosen_holds"],
    )


def _packed(value: Any) -> dict[str, Any]:
    if isinstance(value, pd.DataFrame):
        return {"table": value.to_dict("tight")}
    return {"value": value}


def _unpacked(entry: dict[str, Any]) -> Any:
    return pd.DataFrame.from_dict(entry["table"], "tight") if "table" in entry else entry["value"]
