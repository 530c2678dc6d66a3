"""Muon (Jordan et al., 2024) needs far fewer updates than Adam, which matters on a CPU.

torch's own always computes in bfloat16, which many processors only emulate.
"""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor

from recipes.products import HAS_BFLOAT16, product

MOMENTUM = 0.95


def orthogonalised(matrix: Tensor) -> Tensor:
    """The same singular vectors with values near 1, by Newton-Schulz steps."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    x = (matrix / (matrix.norm() + 1e-7)).to(torch.bfloat16 if HAS_BFLOAT16 else torch.float32)
    for _ in range(4):
        gram = product(x, x.T)
        x = 3.4445 * x + product(2.0315 * product(gram, gram.T) - 4.775 * gram, x)
    return x


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Sequence[Tensor], weight_decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})

    def step(self) -> None:
        group = self.param_groups[0]
        for matrix in group["params"]:
            velocity = self.state[matrix].setdefault("velocity", torch.zeros_like(matrix))
            velocity.lerp_(matrix.grad, 1 - MOMENTUM)
            direction = orthogonalised(matrix.grad.lerp(velocity, MOMENTUM))
            size = 0.2 * max(matrix.shape) ** 0.5  # as large as Adam's steps, so one rate serves
            matrix.data.mul_(1 - group["lr"] * group["weight_decay"])
            matrix.data.sub_(direction, alpha=group["lr"] * size)
