"""How likely a sentence is to be what was said, and what casts the most doubt on it.

Four things must all hold, and each has its probability: the weakest word is the one that was said,
the sentence fits as a whole, no speech is left over, and no other meaning fits nearly as well. Each
probability is a logistic function of the evidence, with weights that the model carries.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from controller.speech.meaning import NOTHING
from controller.speech.rivals import Contest
from controller.speech.search import Hypothesis, Stretch

Evidence = dict[str, float]
# The evidence for each check: a row for each word under "word", and one row under the others.
Case = dict[str, list[Evidence]]

MAX_MARGIN = 1e3


@dataclass(frozen=True)
class Judgement:
    log_odds: dict[str, list[float]]  # of each row of the case

    @property
    def words(self) -> list[float]:
        return list(map(_probability, self.log_odds["word"]))

    @property
    def checks(self) -> dict[str, float]:
        """The probability of "word", "sentence", "rest" and "rival"."""
        return {name: _probability(min(rows)) for name, rows in self.log_odds.items()}

    @property
    def confidence(self) -> float:
        return math.prod(self.checks.values())


def judge(case: Case, weights: Mapping[str, float]) -> Judgement:
    def log_odds(evidence: Evidence) -> float:
        total = sum([weights.get(name, 0.0) * value for name, value in evidence.items()])
        return total if math.isfinite(total) else -math.inf

    return Judgement({name: list(map(log_odds, rows)) for name, rows in case.items()})


def wants_rivals(weights: Mapping[str, float]) -> bool:
    """Only a model that was calibrated with rival words knows what their evidence is worth."""
    return "word.lead" in weights


def case_for(
    best: Hypothesis,
    margin: float | None,
    contests: Sequence[Contest] = (),
    contexts: Sequence[float] = (),
) -> Case:
    """`best` has a word or more, and is `margin` ahead of the next meaning, if there is one."""
    spoken = best.spoken
    steps = sum([word.end - word.start for word in spoken])
    words = [word_evidence(word, len(spoken)) for word in spoken]
    whole = sentence_evidence(best, margin)
    if contests:
        places = [at for at, stretch in enumerate(best.stretches) if stretch.ending.arc]
        for evidence, word, at in zip(words, spoken, places, strict=True):
            evidence |= _contest_evidence(word, contests, at)
            # Where all is muffled a poor fit says less, and among clear words it says more.
            evidence["word.muffled"] = whole["sentence"]["sentence.blur"]
        whole["sentence"]["sentence.lead"] = sum(contests[at].lead for at in places) / steps
        pauses = (contest for at, contest in enumerate(contests) if at not in places)
        whole["rest"]["rest.decisive"] = math.log1p(sum(map(_threat, pauses)))
    if contexts:
        for evidence, word, gain in zip(words, spoken, contexts, strict=True):
            evidence["word.context"] = gain / 3 / math.sqrt(word.end - word.start)
        whole["sentence"]["sentence.context"] = sum(contexts) / steps
    return {"word": words} | {name: [evidence] for name, evidence in whole.items()}


def word_evidence(word: Stretch, count: int) -> Evidence:
    """Only models without rival words give any weight to `count`, the sentence's length."""
    steps = word.end - word.start
    stretch = (math.log(steps) - word.ending.log_steps) / word.ending.deviation
    return {
        "word": 1.0,
        "word.gain": word.gain / math.sqrt(steps),
        "word.total": word.gain / 10,
        "word.blur": word.blur / steps,
        "word.short": min(stretch, 0) ** 2,
        "word.long": max(stretch, 0) ** 2,
        "word.company": math.log(count),
        "word.filler": word.ending.meaning == NOTHING,
    }


def _contest_evidence(word: Stretch, contests: Sequence[Contest], at: int) -> Evidence:
    lead, changes, absence, _ = contests[at]
    steps, is_filler = word.end - word.start, word.ending.meaning == NOTHING
    # A word that is forced on another's sound pushes its neighbours out of place.
    beside = [other.lead for other in (*contests[at - 1 : at], *contests[at + 1 : at + 2])]
    return {
        "word.lead": lead / math.sqrt(steps),
        "word.decisive": _threat(contests[at]) / math.sqrt(steps),
        "word.beside": math.log1p(sum([other for other in beside if other > 0])),
        "word.agreed": changes == 0,
        "word.changes": changes / 2,
        "word.absence": absence / 3,
        "word.voice": math.log1p(word.voice / steps),
        "word.phones": math.log(word.ending.units),
        "word.steps": math.log(steps),
        # A filler may be misheard, but it may not stand for a longer word.
        "word.hidden": is_filler * changes / 2,
    }


def _threat(contest: Contest) -> float:
    return max(contest.lead, 0) * contest.is_decisive


def freedom_of(best: Hypothesis) -> float:
    """In each step. The more sentences there were to choose from, the less a good fit proves."""
    spoken = best.spoken
    return sum(math.log(word.choices) for word in spoken) / sum(w.end - w.start for w in spoken)


def sentence_evidence(best: Hypothesis, margin: float | None) -> dict[str, Evidence]:
    spoken = best.spoken
    steps = sum(word.end - word.start for word in spoken)
    gain = sum(word.gain for word in spoken)
    left_over = -sum(min(s.gain, 0) for s in best.stretches if not s.ending.arc)
    freedom = freedom_of(best)
    margin = MAX_MARGIN if margin is None else min(margin, MAX_MARGIN)
    return {
        "sentence": {
            "sentence": 1.0,
            "sentence.gain": gain / steps,
            "sentence.voice": math.log1p(sum(word.voice for word in spoken) / steps),
            "sentence.blur": sum(word.blur for word in spoken) / steps,
            "sentence.freedom": freedom,
            # Anything fits a short sound, so its gain proves less.
            "sentence.brief": 1 / math.sqrt(steps),
            "sentence.simple": 1 / sum(word.ending.units for word in spoken),
        },
        "rest": {
            "rest": 1.0,
            "rest.gain": math.log1p(left_over),
            "rest.share": left_over / (left_over + steps),
        },
        "rival": {"rival": 1.0, "rival.margin": margin, "rival.freedom": freedom},
    }


def _probability(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)
