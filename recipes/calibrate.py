"""Calibrate a folder of models on held-out speakers and synthetic speech.

python -m recipes.calibrate FOLDER --speech DIR --work DIR
"""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from controller.speech.acoustics import Scorer
from controller.speech.examiner import Examiner
from kernels.arrays import Floats
from models.acoustic import PhoneModel
from recipes.augment import read_rooms
from recipes.corpus import TABLE, Corpus, Recording
from recipes.fitting import Trial, fit, report
from recipes.folders import SHIPPED, fitting_parser, read_models, write_models
from recipes.gather import calibration_recordings
from recipes.trials import Grammars
from recipes.utterances import Utterance, utterances

FOREIGN_SHARE = 0.5  # of the other language's trials: Portuguese has few real ones
SIGNED = {
    "word.gain": 0.2, "word.total": 0.2, "word.short": -0.05, "word.long": -0.05,
    "word.filler": 2.0, "word.lead": -0.5, "word.beside": -0.2, "word.agreed": 1.0,
    "word.changes": -0.3, "word.absence": -0.5, "word.hidden": -0.5, "word.voice": 0.5,
    "word.decisive": -0.5, "rest.decisive": -0.5,
    "sentence.freedom": -1.0, "rival.freedom": -1.0,
    "sentence.brief": -1.0, "sentence.simple": -1.0,
    "sentence.gain": 3.0, "sentence.voice": 2.0, "sentence.lead": -0.5,
    "rest.gain": -1.5, "rest.share": -3.0, "rival.margin": 0.3,
    "word.context": 0.3, "sentence.context": 0.5,
}  # fmt: skip
# No weight depends on the number of words: their company vouches for none of them.
FREE = (
    "word.blur", "word.muffled", "word.phones", "word.steps",
    "sentence.blur",
)  # fmt: skip


def calibrate(
    models: Mapping[str, PhoneModel], held_out: Sequence[Recording], rooms: Sequence[Floats]
) -> dict[str, PhoneModel]:
    trials = [
        trial
        for language, model in models.items()
        for trial in trials_of(model, list(utterances(language, held_out, rooms)))
    ]
    calibrated = {}
    for language, model in models.items():
        shares = dict.fromkeys(models, FOREIGN_SHARE) | {language: 1.0}
        weights = fit(trials, shares, SIGNED, FREE)
        report([trial for trial in trials if trial.language == language], weights)
        calibrated[language] = with_weights(model, weights)
    return calibrated


def with_weights(model: PhoneModel, weights: Mapping[str, float]) -> PhoneModel:
    return replace(model, decoding=replace(model.decoding, confidence=weights))


def trials_of(model: PhoneModel, heard: Sequence[Utterance]) -> Iterator[Trial]:
    scorer, grammars = Scorer(model), Grammars(model, heard)
    examiner = Examiner(with_weights(model, SIGNED))
    for utterance in heard:
        sound, said = scorer.sound_of(utterance.samples), utterance.words
        for grammar in grammars.for_(utterance):
            paths = grammar.search.paths_through(sound.scores)
            if paths and grammars.is_harmless(grammar, paths[0]):
                paths = []
            case = examiner.case(paths, grammar.spellings, sound) if paths else None
            right = bool(paths) and grammars.is_right(paths[0].words, said)
            kind = grammar.kind if said else "noise"
            yield Trial(model.language, utterance.source, kind, len(said), case, right)


def main() -> None:
    parser = fitting_parser(__doc__)
    parser.add_argument("folder", type=Path, help="of the models")
    parser.add_argument("--out", type=Path, default=SHIPPED)
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    models = read_models(args.folder)
    held_out = calibration_recordings(Corpus(TABLE, args.speech, args.work), models)
    write_models(calibrate(models, held_out, read_rooms(args.work / "rooms")), args.out)


if __name__ == "__main__":
    main()
