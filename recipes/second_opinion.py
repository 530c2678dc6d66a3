"""Fit the weights that join Whisper's evidence to that of calibrated models.

python -m recipes.second_opinion --speech DIR --work DIR
"""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from controller.speech.acoustics import Scorer
from controller.speech.examiner import Examiner
from controller.speech.second_opinion.adviser import WEIGHTS
from controller.speech.second_opinion.review import Review, Testimony
from controller.speech.second_opinion.whisper import Whisper
from models.acoustic import PhoneModel
from models.atomic import write_atomically
from recipes.augment import read_rooms
from recipes.corpus import TABLE, Corpus
from recipes.fitting import Trial, fit, report
from recipes.folders import SHIPPED, fitting_parser, read_models
from recipes.gather import calibration_recordings
from recipes.trials import Grammars
from recipes.utterances import Utterance, utterances

EVERY = {"en": 4, "pt-BR": 2}  # utterance is heard, as Whisper is slow
FOREIGN = "commonvoice-foreign"  # Portuguese to the network, but not to Whisper
SIGNED = {
    "word.first": 0.7, "word.written": 1.0, "word.surprise": -0.5, "word.filler": 1.0,
    "sentence.first": 0.7, "sentence.written": 1.0, "sentence.shortfall": -0.5,
    "rest.first": 0.7, "rest.words": -0.5, "rival.margin": 0.3, "rival.whisper": 0.5,
    "rival.freedom": -1.0,
}  # fmt: skip
# Evidence that a model of whole words cannot give.
PHONETIC = {"word.lead": -0.5, "word.behind": 0.5, "word.changes": -0.5, "rest.lead": -0.5}


def trials_of(model: PhoneModel, heard: Sequence[Utterance], whisper: Whisper) -> Iterator[Trial]:
    language = model.language
    heard = [utterance for utterance in heard if utterance.source != FOREIGN]
    scorer, grammars, examiner = Scorer(model), Grammars(model, heard), Examiner(model)
    for utterance in heard[:: EVERY[language]]:
        sound, said = scorer.sound_of(utterance.samples), utterance.words
        testimony = None
        for grammar in grammars.for_(utterance):
            kind = grammar.kind if said else "noise"
            trial = Trial(language, utterance.source, kind, len(said), None, False)
            if paths := grammar.search.paths_through(sound.scores):
                testimony = testimony or Testimony(
                    whisper.hear(utterance.samples, language), language, model, sound
                )
                review = Review(grammar.search, grammar.spellings, examiner)
                ranked = review.ranked(paths, testimony)
                is_vetoed = testimony.transcript.veto(ranked[0].words)
                if not (is_vetoed or grammars.is_harmless(grammar, ranked[0])):
                    right = grammars.is_right(ranked[0].words, said)
                    trial = replace(trial, case=review.case(ranked, testimony), right=right)
            yield trial


def main() -> None:
    parser = fitting_parser(__doc__)
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    models, rooms, whisper = read_models(SHIPPED), read_rooms(args.work / "rooms"), Whisper()
    held_out = calibration_recordings(Corpus(TABLE, args.speech, args.work), models)
    trials = [
        trial
        for language, model in models.items()
        for trial in trials_of(model, list(utterances(language, held_out, rooms)), whisper)
    ]
    shares = dict.fromkeys(models, 1.0)
    weights = {
        "phones": fit(trials, shares, SIGNED | PHONETIC),
        "words": fit(trials, shares, SIGNED),
    }
    for language in models:
        report([trial for trial in trials if trial.language == language], weights["phones"])
    write_atomically(WEIGHTS, json.dumps(weights, indent=2).encode() + b"\n")


if __name__ == "__main__":
    main()
