"""A pytest plug-in. Where the extra torch is not installed, the tests that need it are skipped."""

from importlib.util import find_spec

import pytest

EXTRA = ("torch", "gpytorch", "linear_operator")
REASON = "needs the extra 'torch'"


def lacks_the_extra(error):
    """Whether an error, or one that caused it, is the import of a library that is truly absent."""
    while error is not None:
        if isinstance(error, ModuleNotFoundError) and error.name in EXTRA:
            return find_spec(error.name) is None
        error = error.__cause__
    return False


class Module(pytest.Module):
    def collect(self):
        try:
            return super().collect()
        except self.CollectError as error:
            if lacks_the_extra(error):
                pytest.skip(REASON, allow_module_level=True)
            raise


def pytest_pycollect_makemodule(module_path, parent):
    return Module.from_parent(parent, path=module_path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except ImportError as error:
        if lacks_the_extra(error):
            pytest.skip(REASON)
        raise
