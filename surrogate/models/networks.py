"""Training the neural ensembles in PyTorch. All members train at once, as one batch."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from surrogate.arrays import Floats, Ints
from surrogate.models.ensembles import (
    FOLDS,
    Perceptrons,
    SeparableNetworks,
    one_hot,
    validated,
)
from surrogate.models.folds import fold_numbers
from surrogate.models.products import SumOfProducts
from surrogate.models.protocol import Fit, Sample

_BATCH = 256
_STEPS = 1500
_MOST_STEPS = 6000
_WARM_UP_STEPS = 50
_RANK = 8
_HIDDEN = 16
_WIDTH = 64


def _trainable(values: Floats) -> Tensor:
    return torch.tensor(values, dtype=torch.float32, requires_grad=True)


def _array(tensor: Tensor) -> Floats:
    return tensor.detach().double().numpy()


@contextmanager
def _one_thread() -> Iterator[None]:
    """On steps this small, threads gain little, and on a busy machine they wait for each other."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _train(
    forward: Callable[[Ints], Tensor],
    parameters: list[Tensor],
    penalty: Callable[[], Tensor],
    sample: Sample,
    folds: Ints,
    rate: float,
) -> None:
    """`forward` maps rows to (members, rows), and `penalty` is minus a log prior (members,).

    The noise level is profiled out, so the prior weighs much on noisy runs and little on exact
    ones.
    """
    rng = np.random.default_rng(sample.seed)
    count = len(folds)
    y = torch.tensor(sample.y, dtype=torch.float32)
    seen = torch.tensor(folds != np.unique(folds)[:, None], dtype=torch.float32)
    steps = int(np.clip(count, _STEPS, _MOST_STEPS))
    optimizer = torch.optim.Adam(parameters, lr=rate, betas=(0.9, 0.99), fused=True)
    with _one_thread(), torch.enable_grad():
        for step in range(steps):
            rows = np.arange(count) if count <= _BATCH else rng.integers(count, size=_BATCH)
            mask = seen[:, rows]
            squares = mask * (forward(rows) - y[rows]) ** 2
            error = squares.sum(dim=1) / mask.sum(dim=1).clamp(min=1)
            loss = (torch.log(error + 1e-5) / 2 + penalty() / count).sum()
            optimizer.param_groups[0]["lr"] = (
                rate * min(step / _WARM_UP_STEPS, 1) * math.cos(math.pi / 2 * step / steps) ** 2
            )
            optimizer.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            optimizer.step()


def _squares(tensor: Tensor) -> Tensor:
    return tensor.square().flatten(1).sum(dim=1)


def fit_neural(sample: Sample) -> Fit:
    """Each factor is 1 plus one output of a small network on its input alone."""
    rng = np.random.default_rng(sample.seed)
    labels = sample.labels
    folds = fold_numbers(sample.x, FOLDS, sample.seed)
    members = folds.max() + 1
    inputs = len(labels)
    hidden = max(_HIDDEN, labels.max())
    steepness = np.exp(rng.uniform(-0.5, 1.8, (members, inputs, 1, hidden)))
    gains = _trainable(steepness)
    biases = _trainable(steepness * rng.uniform(-0.5, 0.5, steepness.shape))
    mixing = _trainable(rng.normal(0, 0.1 / np.sqrt(inputs), (members, inputs, hidden, _RANK)))
    offsets = _trainable(np.zeros((members, inputs, 1, _RANK)))
    weights = _trainable(np.tile([0.5, -0.5], (members, _RANK // 2)))
    level = _trainable(np.zeros((members, 1)))
    x = torch.tensor(sample.x.T[:, :, None], dtype=torch.float32)
    labelled = torch.tensor(labels > 0)[:, None, None]

    def forward(rows: Ints) -> Tensor:
        activity = torch.tanh((x[:, rows] - 0.5) * gains + biases)
        if labels.any():  # a label lights one hidden unit
            activity = torch.where(labelled, 1.0 * (x[:, rows] == torch.arange(hidden)), activity)
        terms = (1 + offsets + activity @ mixing).prod(dim=1)
        return (terms * weights[:, None]).sum(dim=2) + level

    def penalty() -> Tensor:
        # Steep units cost more. A norm for each factor lets unused inputs fall flat.
        roughness = (mixing.square() * (1 + gains.square().mT / 8)).sum(dim=2)
        return 4 * (roughness + 1e-8).sqrt().sum(dim=(1, 2)) + _squares(weights) / 8

    _train(forward, [gains, biases, mixing, offsets, weights, level], penalty, sample, folds, 0.04)

    def part(member: int, j: int) -> dict[str, object]:
        mix = _array(mixing[member, j])
        shift = 1 + _array(offsets[member, j, 0])
        if labels[j]:
            return {"kind": "table", "table": mix[: labels[j]] + shift}
        layer = {"gains": _array(gains[member, j, 0]), "biases": _array(biases[member, j, 0])}
        return {"kind": "network", **layer, "mixing": mix, "offsets": shift}

    blocks = tuple(tuple(part(member, j) for j in range(inputs)) for member in range(members))
    apart = np.repeat(np.eye(members), _RANK, axis=0) * _array(weights).reshape(-1, 1)
    functions = SumOfProducts(blocks, apart, _array(level)[:, 0])
    return validated(SeparableNetworks("neural", 0.0, functions), sample, folds)


def fit_mlp(sample: Sample) -> Fit:
    rng = np.random.default_rng(sample.seed)
    labels = sample.labels
    folds = fold_numbers(sample.x, FOLDS, sample.seed)
    x = torch.tensor(2 * one_hot(sample.x, labels) - 1, dtype=torch.float32)
    members = folds.max() + 1
    layers = [
        (
            _trainable(rng.normal(0, fed**-0.5, (members, fed, out))),
            _trainable(np.zeros((members, 1, out))),
        )
        for fed, out in pairwise([x.shape[1], _WIDTH, _WIDTH, 1])
    ]

    def forward(rows: Ints) -> Tensor:
        values = x[rows]
        for weights, biases in layers[:-1]:
            values = torch.nn.functional.silu(values @ weights + biases)
        weights, biases = layers[-1]
        return (values @ weights + biases)[:, :, 0]

    def penalty() -> Tensor:
        return torch.stack([_squares(weights) for weights, _ in layers]).sum(dim=0) / 4

    _train(forward, [tensor for layer in layers for tensor in layer], penalty, sample, folds, 0.01)
    arrays = tuple((_array(weights), _array(biases)) for weights, biases in layers)
    return validated(Perceptrons("mlp", 0.0, labels, arrays), sample, folds)
