import io

import pandas as pd
import pytest
from typer.testing import CliRunner

from surrogate.cli.main import app
from tests.fidelity.pairs import cost

INPUTS = """
[inputs]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }
mesh = { costs = { coarse = 1, fine = 20 } }
"""


@pytest.mark.parametrize("goal", ["", 'minimize = "y"'])
def test_the_command_counts_what_it_hands_out_by_cost(tmp_path, goal):
    (tmp_path / "study.toml").write_text(f"budget = 8\n{goal}{INPUTS}")

    def ask(count):
        result = CliRunner().invoke(app, ["ask", str(tmp_path / "study.toml"), "-n", str(count)])
        return pd.read_csv(io.StringIO(result.stdout)), result.stderr

    first, said = ask(15)
    assert len(first) == 15 and "room" not in said
    rest, said = ask(500)
    assert 7 < cost(pd.concat([first, rest])) <= 8
    assert f"room for only {len(rest)} more" in said
