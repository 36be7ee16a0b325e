"""Replay the 13 iterations of Dunke and Nickel (2021), beside the paper's figures. About 2 minutes.

python experiments/epidemic_decisions.py
"""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

import surrogate as sg
from surrogate_simulators.epidemic import simulate

FILE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
GOALS = FILE["minimize"]
TABLE_2 = FILE["decide"]["controls"]
BASE = FILE["decide"]["parameters"]
TABLE_3 = {
    "reduce_day": [17, 19, 21, 23, 25],
    "shutdown_day": [24, 26, 28, 30, 32],
    "resume_day": 63,
    "reopen_day": 77,
    "beds": 40_000,
}
INCUMBENT = {
    "reduce_day": 21,
    "shutdown_day": 35,
    "resume_day": 63,
    "reopen_day": 77,
    "beds": 40_000,
}
# The paper's total indices for the three goals, by table.
PAPER = {
    2: {
        "reduce_day": "0.73/0.74/0.22",
        "shutdown_day": "0.22/0.20/0.07",
        "resume_day": "0.01/0.01/0.40",
        "reopen_day": "0.00/0.00/0.00",
        "beds": "0.08/0.08/0.30",
    },
    3: {"reduce_day": "0.79/0.81/0.78", "shutdown_day": "0.26/0.23/0.17"},
    4: {
        "rate_initial": "0.79/0.79/0.00",
        "rate_reduced": "0.14/0.18/0.00",
        "rate_shutdown": "0.36/0.38/0.00",
        "rate_resumed": "0.12/0.08/0.00",
        "rate_final": "0.00/0.01/0.00",
    },
    5: {
        "infectious_time": "0.80/0.81/0.00",
        "incubation_time": "0.54/0.52/0.00",
        "time_to_critical": "0.00/0.00/0.00",
        "time_to_death": "0.00/0.00/0.00",
        "share_critical": "0.09/0.08/0.00",
        "share_dying": "0.06/0.06/0.00",
    },
    6: {
        "loss_reduced": "0.00/0.00/0.31",
        "loss_shutdown": "0.00/0.00/0.42",
        "loss_resumed": "0.00/0.00/0.27",
    },
}
# Iterations 6 to 13: one parameter is changed, and these are the paper's deaths. It misprints one.
CHANGES = [
    ("rate_initial", 2.5, "3,939"),
    ("rate_initial", 3.5, "340,725"),
    ("rate_shutdown", 0.5, "16,944"),
    ("rate_shutdown", 0.9, "74,025"),
    ("infectious_time", 4, "3,231,1134"),
    ("infectious_time", 6, "1,194"),
    ("incubation_time", 5, "6,286"),
    ("incubation_time", 7, "139,582"),
]


def make_rule() -> sg.DecisionLoop:
    inputs = [
        (sg.Integer if "type" in ends else sg.Real)(name, ends["low"], ends["high"])
        for name, ends in FILE["inputs"].items()
    ]
    study = sg.Study(simulate, sg.Space(*inputs, constraints=FILE["constraints"]))
    return sg.DecisionLoop(study, GOALS, controls=TABLE_2, parameters=BASE)


def show_indices(table: int, ranks: Any) -> None:
    totals = (
        ranks.pivot_table("ST", "input", "output")
        .reindex(index=list(PAPER[table]), columns=GOALS)
        .fillna(0)
    )
    ours = totals.apply(lambda row: "/".join(f"{value:.2f}" for value in row), axis=1)
    print(f"Table {table}: total indices for {'/'.join(GOALS)}")
    print(pd.DataFrame({"ours": ours, "paper": PAPER[table]}).to_string(), end="\n\n")


def main() -> None:
    loop = make_rule()
    loop.choose(INCUMBENT)
    first = loop.iterate("Which controls matter most?")
    base = first.chosen
    deaths = first.efficient["deaths"]
    print(f"Iteration 1: {len(deaths)} efficient settings (paper: 29).")
    print(
        f"Base case: {base['deaths']:,.0f} deaths (paper: 32,080), a peak of"
        f" {base['peak_critical']:,.0f} critical cases (7,439), and a loss of"
        f" {base['economic_loss']:.1f} (40.6)."
    )
    print(
        f"Efficient deaths run from {deaths.min():,.0f} (8,509) to {deaths.max():,.0f} (43"
        " million)."
    )
    show_indices(2, first.control_ranks)

    second = loop.iterate("What do earlier closing days buy?", TABLE_3)
    print(f"Iteration 2: {len(second.efficient)} efficient settings (paper: 22).")
    print(f"The fewest deaths: {second.efficient['deaths'].min():,.0f} (2,081).")
    show_indices(3, second.control_ranks)

    for table, group in ((4, "infection rates"), (5, "medical data"), (6, "economic data")):
        ranges = {name: FILE["inputs"][name] for name in PAPER[table]}
        options = {name: [ends["low"], BASE[name], ends["high"]] for name, ends in ranges.items()}
        iteration = loop.iterate(f"Which {group} matter most?", perturb=options)
        print(f"Iteration {iteration.number}: {group}, in {len(iteration.perturbed):,} runs.")
        show_indices(table, iteration.parameter_ranks)

    for name, value, paper in CHANGES:
        iteration = loop.iterate(
            f"Does the choice hold with {name} at {value}?",
            TABLE_2,
            BASE | {name: value},
            rank=False,
        )
        verdict = "stays" if iteration.chosen_is_efficient else "is not"
        print(
            f"Iteration {iteration.number}: {name} = {value} gives"
            f" {iteration.chosen['deaths']:,.0f} deaths (paper: {paper}). The choice {verdict}"
            " efficient (paper: stays)."
        )


if __name__ == "__main__":
    main()
