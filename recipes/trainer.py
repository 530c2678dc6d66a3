"""Runs one stage of training, with a checkpoint every minute or so."""

from __future__ import annotations

import io
import logging
import multiprocessing
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import cross_entropy

from kernels.arrays import Floats
from models.atomic import write_atomically
from recipes.augment import LONGEST_NOISE_S
from recipes.criterion import Criterion
from recipes.examples import LOOKAHEAD_STEPS, STACK, Example, Examples
from recipes.muon import Muon
from recipes.network import Network

CHECKPOINT_UPDATES = 200
VALIDATION_UPDATES = 1000
WARM_UP_UPDATES = 100

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stage:
    updates: int
    rate: float
    shares: Mapping[str, float]  # of the examples, for each source
    minutes: Mapping[str, float] = field(default_factory=dict)  # enough of these sources
    falling: float = 0.7  # the last part of the updates, over which the rate falls to nothing
    frames_only: int = 0  # updates before the sequence criterion joins in
    decay: float = 0.05
    batches: int = 1  # in each update, on a thread each
    context_weight: float = 0.0  # see Criterion
    longest_noise_s: float = LONGEST_NOISE_S  # see Surroundings

    def rate_at(self, update: int) -> float:
        left = (1 - update / self.updates) / self.falling if self.falling else 1
        return self.rate * min((update + 1) / WARM_UP_UPDATES, 1, max(left, 0.01))


def padded(features: Sequence[Floats]) -> torch.Tensor:
    """One batch. Each last frame repeats to fill the look-ahead, as it does in the kernel."""
    frames = (-(-max(map(len, features)) // STACK) + LOOKAHEAD_STEPS) * STACK
    rows = [f[np.minimum(np.arange(frames), len(f) - 1)] for f in features]
    return torch.from_numpy(np.stack(rows))


def validate(network: Network, criterion: Criterion, batches: Sequence[list[Example]]) -> str:
    """The cross-entropy of each source's examples, and their mean."""
    losses: dict[str, list[float]] = defaultdict(list)
    network.eval()
    with torch.no_grad():
        for batch in batches:
            hidden = network(padded([example.features for example in batch]))
            for example, own in zip(batch, hidden, strict=True):
                logits = criterion.logits(network, own, example.language)
                states = torch.from_numpy(example.states).long()
                losses[example.source] += cross_entropy(logits, states, reduction="none").tolist()
    network.train()
    means = {name: np.mean(own) for name, own in sorted(losses.items())}
    each = ", ".join(f"{name} {mean:.3f}" for name, mean in means.items())
    return f"{np.mean(list(means.values())):.4f} ({each})"


def train(
    network: Network,
    criterion: Criterion,
    examples: Examples,
    stage: Stage,
    checkpoint: Path,
    held_out: Sequence[list[Example]] = (),
) -> None:
    """Train `network` in place, from the checkpoint if there is one."""
    trunk = [
        p
        for name, p in network.named_parameters()
        if p.ndim == 2 and name.startswith(("blocks", "merge"))
    ]
    rest = [p for p in network.parameters() if not any(p is matrix for matrix in trunk)]
    optimisers = [
        Muon(trunk, stage.decay),
        torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
    ]
    parts, done = [network, *optimisers], 0
    if checkpoint.exists():
        done, *states = torch.load(checkpoint, weights_only=True)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    if done >= stage.updates:
        return

    network.train()
    torch.set_flush_denormal(True)
    examples.bits.advance(done << 64)  # a resumed run must not see the same examples again
    losses, steps, started = defaultdict(list), 0, time.monotonic()
    supply = _prefetched(examples)
    threads = ThreadPoolExecutor(
        stage.batches, initializer=torch.set_flush_denormal, initargs=(True,)
    )
    for update in range(done, stage.updates):
        batches = list(islice(supply, stage.batches))
        work = partial(_slopes, network, criterion, update >= stage.frames_only)
        slopes, reports = zip(*threads.map(work, batches), strict=True)
        for parameter, *own in zip(network.parameters(), *slopes, strict=True):
            parameter.grad = torch.stack(own).mean(dim=0)
        if torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True).isfinite():
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = stage.rate_at(update)
                optimiser.step()
        steps += sum(len(example.states) for batch in batches for example in batch)
        for report in reports:
            for language, value in report.items():
                losses[language].append(value)
        if (update + 1) % CHECKPOINT_UPDATES == 0 or update + 1 == stage.updates:
            file = io.BytesIO()
            torch.save([update + 1, *(part.state_dict() for part in parts)], file)
            write_atomically(checkpoint, file.getvalue())
            means = ", ".join(f"{name} {np.mean(values):.3f}" for name, values in losses.items())
            pace = steps * STACK / 100 / (time.monotonic() - started)
            log.info(
                "update %d of %d: %s; %.0f times real time", update + 1, stage.updates, means, pace
            )
            losses, steps, started = defaultdict(list), 0, time.monotonic()
        if held_out and (update == 0 or (update + 1) % VALIDATION_UPDATES == 0):
            log.info("held out: %s", validate(network, criterion, held_out))


def _slopes(
    network: Network, criterion: Criterion, is_sequential: bool, batch: Sequence[Example]
) -> tuple[Sequence[torch.Tensor], dict[str, float]]:
    hidden = network(padded([example.features for example in batch]))
    loss, report = criterion.loss(network, hidden, batch, is_sequential)
    return torch.autograd.grad(loss, list(network.parameters()), materialize_grads=True), report


def _prefetched(examples: Examples) -> Iterator[list[Example]]:
    """Augmentation runs in another process."""
    context = multiprocessing.get_context("fork")
    queue = context.Queue(maxsize=48)

    def produce() -> None:
        for batch in examples.batches():
            queue.put(batch)

    producer = context.Process(target=produce, daemon=True)
    producer.start()
    try:
        while True:
            yield queue.get(timeout=600)
    finally:
        producer.kill()
