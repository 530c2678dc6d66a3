"""Train and calibrate both shipped models. After an interruption, run it again."""

from __future__ import annotations

import argparse
import logging
import tomllib
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path

import torch

from kernels.arrays import Floats
from models.acoustic import PhoneModel
from models.frontend import FrontEnd
from recipes.aligner import Aligner
from recipes.augment import read_rooms
from recipes.calibrate import calibrate
from recipes.corpus import TABLE, Corpus, Recording
from recipes.criterion import Criterion, Statistics
from recipes.download import ORIGIN, download
from recipes.examples import Example, Examples
from recipes.export import export
from recipes.folders import SHIPPED, read_models, write_models
from recipes.gather import calibration_recordings, gather
from recipes.restore import restored
from recipes.trainer import Stage, padded, train

STAGES = Path(__file__).with_name("stages.toml")
VALIDATION_BATCHES = 40

log = logging.getLogger(__name__)


def validation_batches(
    held_out: Sequence[Recording], rooms: Sequence[Floats], settings: FrontEnd
) -> list[list[Example]]:
    shares = {r.source.name: 1.0 for r in held_out if r.source.language}
    examples = Examples(held_out, shares, rooms, settings, seed=0)
    return list(islice(examples.batches(), VALIDATION_BATCHES))


def run_stage(
    models: Mapping[str, PhoneModel],
    stage: Stage,
    examples: Examples,
    held_out: Sequence[list[Example]],
    checkpoint: Path,
) -> dict[str, PhoneModel]:
    statistics = Statistics.of(examples)
    torch.manual_seed(0)
    network = restored(models, padded([e.features for batch in held_out[:4] for e in batch]))
    criterion = Criterion(statistics, stage.context_weight)
    train(network, criterion, examples, stage, checkpoint, held_out)
    speech = [r for own in examples.by_source.values() for r in own]
    return {
        name: export(network, name, models[name].front_end, own, speech, stage.context_weight > 0)
        for name, own in statistics.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--speech", type=Path, required=True, help="the folder of the lists")
    add("--work", type=Path, required=True, help="for downloads, caches and checkpoints")
    add("--voices", type=Path, required=True, help="the folder of Kokoro's voice files")
    add("--corpus", type=Path, default=TABLE)
    add("--stages", type=Path, default=STAGES)
    add("--origin", default=ORIGIN, help="where the repositories are (default: %(default)s)")
    add("--start", type=Path, default=SHIPPED, help="the folder of the models to start from")
    add("--after", type=int, help="how many of the stages those have had (default: all)")
    add("--out", type=Path, default=SHIPPED)
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    torch.set_num_threads(1)  # a thread for each batch uses the cores better

    stages = [Stage(**own) for own in tomllib.loads(args.stages.read_text("utf-8"))["stage"]]
    corpus, models = Corpus(args.corpus, args.speech, args.work), read_models(args.start)
    download(args.work, args.origin)
    aligner, rooms = Aligner(models), read_rooms(args.work / "rooms")
    settings = models["en"].front_end
    # Whisper's labels are no truth to measure against.
    measured = [name for name, s in corpus.sources.items() if s.held_out and not s.labeller]
    held_out = [r for r in gather(corpus, measured, aligner, args.voices) if r.held_out]
    for number, stage in enumerate(stages, 1):
        if args.after is None or number <= args.after:
            continue
        log.info("stage %d of %d", number, len(stages))
        recordings = gather(corpus, stage.shares, aligner, args.voices, stage.minutes)
        trained_on = [recording for recording in recordings if not recording.held_out]
        examples = Examples(
            trained_on, stage.shares, rooms, settings, number, stage.longest_noise_s
        )
        batches = validation_batches(held_out, rooms, settings)
        models = run_stage(models, stage, examples, batches, args.work / f"stage{number}.pt")
        write_models(models, args.work / f"stage{number}")
    write_models(
        calibrate(models, calibration_recordings(corpus, models, args.voices), rooms), args.out
    )


if __name__ == "__main__":
    main()
