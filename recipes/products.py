"""Matrix products by the quickest library that the processor has.

With bfloat16 that is torch's. In float32, NumPy's OpenBLAS is up to 1.5 times as fast on AMD.
"""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor, nn

HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


def product(left: Tensor, right: Tensor) -> Tensor:
    """Without a gradient."""
    if left.dtype != torch.float32:
        return left @ right
    return torch.from_numpy(left.detach().numpy() @ right.detach().numpy())


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, rows: Tensor, weights: Tensor) -> Tensor:
        context.save_for_backward(rows, weights)
        return product(rows, weights.T)

    @staticmethod
    def backward(context: Any, slopes: Tensor) -> tuple[Tensor, Tensor]:
        rows, weights = context.saved_tensors
        return product(slopes, weights), product(slopes.T, rows)


class Dense(nn.Linear):
    def forward(self, x: Tensor) -> Tensor:
        if HAS_BFLOAT16:
            return super().forward(x)
        rows = _Product.apply(x.flatten(0, -2), self.weight)
        rows = rows if self.bias is None else rows.add_(self.bias)
        return rows if x.ndim == 2 else rows.unflatten(0, x.shape[:-1])
