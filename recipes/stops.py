"""Fit the stop spotter's weights to the shipped models.

python -m recipes.stops --speech DIR --work DIR
"""

from __future__ import annotations

import json
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from controller.listening.stop_evidence import Evidence, Reading, StopWitness
from controller.listening.stop_spotter import SUSPECT, WEIGHTS, likeliest
from models.atomic import write_atomically
from recipes.aligner import Aligner
from recipes.augment import read_rooms
from recipes.corpus import RATE, TABLE, Corpus
from recipes.folders import SHIPPED, fitting_parser, read_models
from recipes.gather import gather
from recipes.stops_scenes import MARGIN_S, SOURCES, Scene, Scenes

ANY_STOPS, NATURAL_STOPS, TALK = 600, 250, 1500  # draws for each language
COSTS = {"command": 1.0, "talk": 1.0}  # of a false stop in each, where a missed one costs 1
# Each of these weights keeps its sign, so that better evidence never means less trust.
SIGNS = {
    "fit": 1, "length": 1, "pause": 1, "ahead": 1, "read": 1,
    "rarity": -1, "run_on": -1, "behind": -1, "overruled": -1,
}  # fmt: skip
PULL = 0.1  # of each weight towards 0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trial:
    kind: str
    group: str
    seconds: float
    is_command: bool  # to the recogniser
    hits: list[Evidence]  # for a stop, only the one in its place


def trials_of(scenes: Scenes) -> Iterator[Trial]:
    witness_of = lru_cache(2)(StopWitness)

    def trial(scene: Scene) -> Trial:
        witness, step_s = witness_of(scene.recognizer), scenes.model.step_s
        witness.search.reset()
        reading = Reading.of(scene.recognizer.recognize(scene.samples, RATE))
        hits = likeliest(witness.search.hits)
        if scene.kind == "stop":
            start, end = (round(at_s / step_s) for at_s in scene.stop_s)
            hits = [hit for hit in hits if hit.overlaps(start, end)][:1]
        grammar = "built-in" if scene.recognizer is scenes.natural else "small"
        return Trial(
            scene.kind,
            f"{scenes.language}, {grammar} grammar",
            len(scene.samples) / RATE - 2 * MARGIN_S,
            reading.is_command,
            [evidence for hit in hits if (evidence := witness.evidence(hit, reading))],
        )

    for _ in range(ANY_STOPS):
        yield from map(trial, scenes.with_any_stop())
    for _ in range(NATURAL_STOPS):
        yield from map(trial, scenes.with_natural_stop())
    for _ in range(TALK):
        yield from map(trial, scenes.talk(scenes.natural))


def fit(trials: Sequence[Trial], other: str) -> dict[str, float]:
    """Logistic regression of the stops against the hits of another kind of scene."""
    rows = [(t.kind == "stop", hit) for t in trials if t.kind in ("stop", other) for hit in t.hits]
    names = list(rows[0][1])
    is_stop = np.array([own for own, _ in rows])
    table = np.array([list(hit.values()) for _, hit in rows], float)
    table[~is_stop] *= -1
    costs = np.where(is_stop, 1, COSTS[other])

    def loss_and_slope(weights: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        odds = table @ weights
        loss = costs @ np.logaddexp(0, -odds) + PULL * weights @ weights
        return loss, 2 * PULL * weights - (costs * expit(-odds)) @ table

    bounds = [sorted((0, 50 * SIGNS[name])) if name in SIGNS else (-50, 50) for name in names]
    best = minimize(loss_and_slope, np.zeros(len(names)), jac=True, bounds=bounds)
    return dict(zip(names, best.x.round(3).tolist(), strict=True))


def report(trials: Sequence[Trial], weights: dict[str, dict[str, float]]) -> None:
    """Of whole utterances at rest, by the spotter alone."""
    groups = defaultdict(list)
    for trial in trials:
        odds = [
            [sum(weight * hit[name] for name, weight in weights[check].items()) for check in COSTS]
            for hit in trial.hits
        ]
        is_stop = max(map(min, odds), default=-1) > 0
        moves = trial.is_command and all(no_command <= SUSPECT for no_command, _ in odds)
        groups[trial.group, trial.kind].append((is_stop, moves, trial.seconds))
    for (group, kind), rows in sorted(groups.items()):
        stops, moves, seconds = np.mean(rows, axis=0)
        log.info(
            "%s, %d of %s: %.1f %% stop (%.0f an hour), %.1f %% accepted",
            group, len(rows), kind, 100 * stops, 3600 * stops / seconds, 100 * moves,
        )  # fmt: skip


def main() -> None:
    parser = fitting_parser(__doc__)
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    models, rooms = read_models(SHIPPED), read_rooms(args.work / "rooms")
    recordings = gather(Corpus(TABLE, args.speech, args.work), SOURCES, Aligner(models))
    trials = [
        trial for model in models.values() for trial in trials_of(Scenes(model, recordings, rooms))
    ]
    weights = {other: fit(trials, other) for other in COSTS}
    report(trials, weights)
    write_atomically(WEIGHTS, json.dumps(weights, indent=2).encode() + b"\n")


if __name__ == "__main__":
    main()
