"""scikit-learn regressors inside a saved emulator, through skops and never through pickle."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from surrogate.errors import StoreError

# Parts of scikit-learn that hold no piece of a model, but can reach files or run code.
_NOT_MODEL_PARTS = re.compile(
    r"sklearn\.(datasets|externals|utils|_build_utils|conftest)|.*\.tests?\b|.*__"
)
_FUNCTION_HOMES = ("sklearn.feature_selection.", "sklearn.metrics.")
# Plain data that scikit-learn's own regressors hold.
_HELD_TYPES = {
    "numpy.dtype",
    "sklearn.utils._bunch.Bunch",
    "scipy.interpolate._bsplines.BSpline",
    "scipy.interpolate._bsplines._BSpline",
    "scipy._lib.array_api_compat.numpy._aliases.asarray",
}


def dump_regressor(regressor: Any) -> bytes:
    from skops import io as skops

    try:
        with warnings.catch_warnings(action="ignore"):
            return bytes(skops.dumps(regressor))
    except Exception as error:
        raise StoreError(
            f"skops cannot save the regressor {type(regressor).__name__}: {error}"
        ) from error


def load_regressor(content: bytes, path: Path, trusted: Sequence[str], most_bytes: int) -> Any:
    from skops import io as skops

    with zipfile.ZipFile(io.BytesIO(content)) as inner:
        if sum(member.file_size for member in inner.infolist()) > most_bytes:
            raise StoreError(f"{path} unpacks to more than the limit of {most_bytes >> 20:,} MiB.")
    with warnings.catch_warnings(action="ignore"):
        unknown = skops.get_untrusted_types(data=content)
        if foreign := [
            name for name in unknown if name not in trusted and not _is_scikit_learns(name)
        ]:
            raise StoreError(
                f"{path} holds classes that are not scikit-learn's own, and opening it runs their "
                f"code. If you trust the file, pass trusted={foreign!r} (or --trust for each)."
            )
        try:
            return skops.loads(content, trusted=unknown)
        except ImportError as error:
            raise StoreError(f"{path} needs a module that is not installed: {error}.") from error


def _is_scikit_learns(name: str) -> bool:
    if name in _HELD_TYPES:
        return True
    if not name.startswith("sklearn.") or _NOT_MODEL_PARTS.match(name):
        return False
    module, _, attribute = name.rpartition(".")
    try:
        found = getattr(import_module(module), attribute)
    except (ImportError, AttributeError):
        return False
    # A name that the module merely imported could be anything.
    defined_there = getattr(found, "__module__", None) == module
    return defined_there and (isinstance(found, type) or name.startswith(_FUNCTION_HOMES))
