"""The classifiers of Eq. 2, trained as one batched PyTorch model.

All randomness comes from the caller's NumPy generator, so PyTorch's own is never touched.
"""

from itertools import pairwise

import numpy as np
import torch
from numpy.random import Generator

from nnscit.memory import chunks
from nnscit.sample import Floats, Ints

# The units in each of two hidden layers. More learn finer detail, and cost time as their square.
WIDTH = 32

# The real rows in a step. Each comes with one shuffled row.
BATCH = 64

# Passes over the training rows, within limits on the steps. More learn weak or intricate
# dependence in full, but fit more noise and take longer.
EPOCHS = 24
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
    """For each repeat, a classifier of (X, Y, Z) and, if there is a Z, a twin that is blind to Y.

    Twins share their starting weights and batches, so most of their noise cancels in Eq. 2.
    """

    @torch.inference_mode(False)
    def __init__(self, x: Floats, y: Floats, z: Floats, repeats: int, rng: Generator) -> None:
        self.x, self.yz = _tensor(x), _tensor(np.hstack([y, z]))
        sizes = [x.shape[1] + y.shape[1] + z.shape[1], WIDTH, WIDTH, 1]
        self.twins = 2 if z.shape[1] else 1
        visible = np.ones((self.twins, 1, sizes[0], 1))
        visible[1:, :, x.shape[1] : x.shape[1] + y.shape[1]] = 0
        self.visible = _tensor(visible.repeat(repeats, axis=1).reshape(-1, sizes[0], 1))
        self.weights, self.biases = [], []
        for fan_in, fan_out in pairwise(sizes):
            # Z is scaled to count as one column, so the first layer has few effective inputs.
            bound = 1 / np.sqrt(fan_in if self.weights else x.shape[1] + y.shape[1] + 1)
            for group, rows in ((self.weights, fan_in), (self.biases, 1)):
                start = rng.uniform(-bound, bound, (repeats, rows, fan_out))
                group.append(_tensor(np.tile(start, (self.twins, 1, 1))))

    @torch.inference_mode(False)
    @torch.enable_grad()
    def train(self, rows: list[Ints], rng: Generator) -> None:
        """Fit each repeat to its own rows by minimising the cross-entropy."""
        size = min(map(len, rows))
        steps = int(np.clip(EPOCHS * size / BATCH, MIN_STEPS, MAX_STEPS))
        real = np.stack([_epochs(own, steps, rng) for own in rows], axis=1)
        shuffled = np.stack([_epochs(own, steps, rng) for own in rows], axis=1)
        x_rows = torch.from_numpy(np.tile(np.dstack([real, shuffled]), (1, self.twins, 1)))
        yz_rows = torch.from_numpy(np.tile(real, (1, self.twins, 2)))
        sign = _tensor(np.repeat([-1.0, 1.0], BATCH))
        parameters = [p.requires_grad_() for p in self.weights + self.biases]
        adam = _Adam(parameters, DECAY / size)
        for step in range(steps):
            logits = self._forward(x_rows[step], yz_rows[step], slice(None))
            loss = torch.nn.functional.softplus(sign * logits).mean(dim=1).sum()
            adam.step(loss, LEARNING_RATE * (1 - step / steps))

    def logits(self, repeat: int, x_rows: Ints, yz_rows: Ints) -> Floats:
        """Return one repeat's log likelihood ratios, with shape (twins, *x_rows.shape)."""
        which = slice(repeat, None, len(self.visible) // self.twins)
        pairs = torch.from_numpy(np.stack([x_rows.ravel(), yz_rows.ravel()]))
        pairs = pairs[:, None].expand(-1, self.twins, -1)
        with torch.no_grad():
            parts = [
                self._forward(pairs[0, :, part], pairs[1, :, part], which)
                for part in chunks(x_rows.size, self.visible.shape[1] + WIDTH)
            ]
        logits = torch.hstack(parts).clamp(-MAX_LOGIT, MAX_LOGIT).double().numpy()
        return logits.reshape(self.twins, *x_rows.shape)

    def _forward(self, x_rows: torch.Tensor, yz_rows: torch.Tensor, which: slice) -> torch.Tensor:
        embed = torch.nn.functional.embedding  # Gathers rows faster than indexing does.
        hidden = torch.cat([embed(x_rows, self.x), embed(yz_rows, self.yz)], dim=2)
        weights = [self.weights[0] * self.visible, *self.weights[1:]]
        for layer, (weight, bias) in enumerate(zip(weights, self.biases, strict=True)):
            hidden = torch.baddbmm(bias[which], hidden.relu() if layer else hidden, weight[which])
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
