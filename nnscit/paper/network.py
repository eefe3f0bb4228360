"""The classifiers of Eq. 2, trained as one batched PyTorch model.

All randomness comes from the caller's NumPy generator, so PyTorch's own is never touched.
"""

from itertools import pairwise

import numpy as np
import torch
from numpy.random import Generator

from nnscit._support.memory import chunks
from nnscit.sample import Floats, Ints

# The units in each of two hidden layers. More learn finer detail, and cost time as their square.
WIDTH = 32

# The real rows in a step. Each comes with one shuffled row.
BATCH = 64

# Passes over the training rows, within limits on the steps. More learn weak or intricate
# dependence in full, but fit more noise and take longer.
EPOCHS = 12
MIN_STEPS, MAX_STEPS = 100, 2000

# Adam's first step size, which falls linearly to zero.
LEARNING_RATE = 0.01

# The weight decay is this over the number of rows. More keeps the networks from memorising Z, and
# shrinks the estimate.
DECAY = 0.3

# No likelihood ratio counts as more than exp(this), so that one shuffled row that a network is
# wrongly sure of cannot swamp Eq. 4. It also caps each term of Eq. 2.
MAX_LOGIT = 10.0


class Networks:
    """For each repeat, a classifier of (X, Y, Z) and, if there is a Z, a twin for (X, Z).

    In place of Y the twin gets a shuffled Y, which tells it nothing. With as many inputs, and the
    same starting weights and batches, the two overfit alike, and that cancels in Eq. 2.
    """

    @torch.inference_mode(False)
    def __init__(self, x: Floats, y: Floats, z: Floats, repeats: int, rng: Generator) -> None:
        self.repeats, self.twins = repeats, 2 if z.shape[1] else 1
        self.x = _tensor(x)
        # The twins' rows follow the real ones.
        self.yz = _tensor(np.block([[y, z], [rng.permutation(y), z]]))
        self.layers: list[tuple[torch.Tensor, torch.Tensor]] = []
        for fan_in, fan_out in pairwise([x.shape[1] + self.yz.shape[1], WIDTH, WIDTH, 1]):
            # Z is scaled to count as one column, so the first layer has few effective inputs.
            bound = 1 / np.sqrt(fan_in if self.layers else x.shape[1] + y.shape[1] + 1)
            start = rng.uniform(-bound, bound, (repeats, fan_in + 1, fan_out))
            start = np.tile(start, (self.twins, 1, 1))
            self.layers.append((_tensor(start[:, 1:]), _tensor(start[:, :1])))

    @torch.inference_mode(False)
    @torch.enable_grad()
    def train(self, rows: list[Ints], rng: Generator) -> None:
        """Fit each repeat to its own rows by minimising the cross-entropy."""
        size = min(map(len, rows))
        steps = int(np.clip(EPOCHS * size / BATCH, MIN_STEPS, MAX_STEPS))
        real = np.stack([_epochs(own, steps, rng) for own in rows], axis=1)
        shuffled = np.stack([_epochs(own, steps, rng) for own in rows], axis=1)
        x_rows, yz_rows = np.dstack([real, shuffled]), np.dstack([real, real])
        sign = _tensor(np.repeat([-1.0, 1.0], BATCH))
        adam = _Adam([p.requires_grad_() for layer in self.layers for p in layer], DECAY / size)
        for step in range(steps):
            logits = _forward(self.layers, self._inputs(x_rows[step], yz_rows[step]))
            loss = torch.nn.functional.softplus(sign * logits).mean(dim=1).sum()
            adam.step(loss, LEARNING_RATE * (1 - step / steps))

    @torch.no_grad()
    def logits(self, repeat: int, x_rows: Ints, yz_rows: Ints) -> Floats:
        """Return one repeat's log likelihood ratios, with shape (twins, *x_rows.shape)."""
        own = slice(repeat, None, self.repeats)
        layers = [(weight[own], bias[own]) for weight, bias in self.layers]
        x_flat, yz_flat = x_rows.reshape(1, -1), yz_rows.reshape(1, -1)
        parts = [
            _forward(layers, self._inputs(x_flat[:, part], yz_flat[:, part]))
            for part in chunks(x_rows.size, self.x.shape[1] + self.yz.shape[1] + WIDTH)
        ]
        logits = torch.hstack(parts).clamp(-MAX_LOGIT, MAX_LOGIT).double().numpy()
        return logits.reshape(self.twins, *x_rows.shape)

    def _inputs(self, x_rows: Ints, yz_rows: Ints) -> torch.Tensor:
        """Gather (repeats, batch) rows for the classifiers, and then for their twins."""
        x_rows = np.vstack([x_rows] * self.twins)
        yz_rows = np.vstack([yz_rows, yz_rows + len(self.x)][: self.twins])
        gather = torch.nn.functional.embedding  # Faster than indexing.
        x, yz = gather(torch.from_numpy(x_rows), self.x), gather(torch.from_numpy(yz_rows), self.yz)
        return torch.cat([x, yz], dim=2)


def _forward(layers: list[tuple[torch.Tensor, torch.Tensor]], hidden: torch.Tensor) -> torch.Tensor:
    for depth, (weight, bias) in enumerate(layers):
        hidden = torch.baddbmm(bias, hidden.relu() if depth else hidden, weight)
    return hidden[..., 0]


class _Adam:
    """Adam with weight decay. The first use of `torch.optim` takes longer than a whole test."""

    def __init__(self, parameters: list[torch.Tensor], decay: float) -> None:
        self.parameters, self.decay, self.steps = parameters, decay, 0
        self.moments = [(torch.zeros_like(p), torch.zeros_like(p)) for p in parameters]

    def step(self, loss: torch.Tensor, rate: float) -> None:
        self.steps += 1
        rate *= (1 - 0.999**self.steps) ** 0.5 / (1 - 0.9**self.steps)
        gradients = torch.autograd.grad(loss, self.parameters)
        for p, gradient, (mean, square) in zip(
            self.parameters, gradients, self.moments, strict=True
        ):
            gradient.add_(p.data, alpha=self.decay)
            mean.lerp_(gradient, 0.1)
            square.lerp_(gradient.square_(), 0.001)
            p.data.addcdiv_(mean, square.add(1e-18).sqrt_(), value=-rate)


def _tensor(values: Floats) -> torch.Tensor:
    return torch.from_numpy(np.ascontiguousarray(values, dtype=np.float32))


def _epochs(rows: Ints, steps: int, rng: Generator) -> Ints:
    """Return (steps, BATCH) rows, in passes that are each freshly shuffled."""
    passes = -(-steps * BATCH // len(rows))
    order = rng.permuted(np.tile(rows, (passes, 1)), axis=1)
    return order.ravel()[: steps * BATCH].reshape(steps, BATCH)
