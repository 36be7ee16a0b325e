import pytest
from typer.testing import CliRunner

from surrogate.cli.main import app


@pytest.fixture
def surrogate(tmp_path, monkeypatch):
    """Calls the command in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, code=0, typed=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), typed, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return call
