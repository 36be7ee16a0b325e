# Sourced from the project's root: makes .venv if it is missing, and installs the project into it.
# $1 names any extras, as in "[dev]".
[ -x .venv/bin/python ] || "${PYTHON:-python3}" -m venv .venv
stamp=".venv/installed$1"
if ! cat pyproject.toml constraints.txt | cmp -s - "$stamp"; then
    echo "Installing surrogate-lab$1 into .venv" >&2
    .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable ".$1" >&2
    cat pyproject.toml constraints.txt > "$stamp"
fi
