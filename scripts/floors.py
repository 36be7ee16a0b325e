"""Print the lowest declared version of each library that the product uses, as pip constraints."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent

project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["cluster"], *extras["torch"]):
    name, floor = requirement.split(">=")
    if name != "torch":  # each release is gigabytes, so it stays as constraints.txt pins it
        print(f"{name}=={floor}")
