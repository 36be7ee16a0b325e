"""How large a fit may be. Past these limits it would fill the memory, or seem never to end."""

from typing import Any

from surrogate.errors import InputError
from surrogate.models.protocol import Sample

MAX_LABELS = 100_000  # exact indices take a value for every label and every term
MAX_NETWORK_LABELS = 20_000  # a network trains weights for every label
MAX_OUTPUTS = 10_000
MAX_CHAOS_OUTPUTS = 20_000  # it is several times quicker, and a table has no more columns


def check_labels(sample: Sample, model: Any) -> None:
    """Refuse an input with too many labels for this model, a name or an object."""
    most = MAX_NETWORK_LABELS if model in ("neural", "mlp") else MAX_LABELS
    if (labels := sample.labels.max()) > most:
        raise InputError(
            f"A Choice has {labels:,} labels, and this model's limit is {most:,}. Describe each"
            " label by a few numbers, and make those the inputs."
        )


def check_outputs(count: int, model: Any) -> None:
    """Refuse too many outputs for this model, a name or an object."""
    most = MAX_CHAOS_OUTPUTS if model == "chaos" else MAX_OUTPUTS
    if count > most:
        raise InputError(
            f"{count:,} outputs are more than this model's limit of {most:,}. Choose some with"
            " outputs, or give them as one series, which is fitted far more quickly."
        )
