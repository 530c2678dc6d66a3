"""Refusal of a word that the grammar lacks, in synthetic voices."""

import pytest

from controller.audio.files import read_audio
from controller.language.jsgf import parse_grammar
from controller.speech.acoustics import Scorer, load_model
from controller.speech.context import Contexts
from controller.speech.meaning import meanings
from controller.speech.recognizer import Recognizer
from controller.speech.rivals import common_words, distance
from controller.speech.search import Search
from controller.speech.spelling import spell
from models.lexicon import pronounce
from models.lexicon.numerals import number_words
from models.phones import PHONES
from tests.operator.voices import RATE, needs_espeak, said
from tests.speech.clip import CLIP, TEXT


def hear(rule, samples, language="pt-BR"):
    grammar = parse_grammar(f"#JSGF V1.0; grammar g; public <s> = {rule};")
    return Recognizer(language, grammar).recognize(samples, RATE)


@pytest.mark.parametrize(
    ("word", "instead"),
    [("cinco", "sete | oito"), ("graus", "passos"), ("direita", "esquerda"), ("quatro", "nove")],
)
def test_ten_good_words_do_not_vouch_for_a_wrong_one(word, instead):
    heard = hear(TEXT.replace(word, f"({instead})"), read_audio(CLIP, RATE)[0])
    assert not heard.accepted
    assert "motor zero um" in heard.heard and "…" in heard.heard
    assert set(heard.heard.split()) <= {*TEXT.split(), "…"}
    assert not any(other in heard.reason for other in instead.split(" | "))


@needs_espeak
@pytest.mark.parametrize(
    "text",
    ["turn left minus five degrees", "turn left five millimeters", "turn left five inches"],
)
def test_a_sign_or_another_unit_is_not_bent_into_the_grammar(text):
    rule = "[please] turn (left | right) [twenty | ninety] (five | nine) (degrees | centimeters)"
    assert hear(rule, said("turn left ninety five degrees"), "en").accepted
    assert not hear(rule, said(text), "en").accepted


def test_nothing_is_quoted_of_a_sentence_that_was_not_said():
    heard = hear("abra a janela da cozinha por favor", read_audio(CLIP, RATE)[0])
    assert (heard.accepted, heard.heard, '"' in heard.reason) == (False, "", False)


@pytest.mark.parametrize("language", ["en", "pt-BR"])
def test_every_number_unit_and_negation_is_a_rival_as_the_lexicon_says_it(language):
    rivals = common_words(language)
    sounds = {tuple(PHONES[phone] for phone in row if phone >= 0) for row in rivals.phones.tolist()}
    words = {*rivals.senses, *(w for number in range(1001) for w in number_words(number, language))}
    assert len(set(rivals.words)) > 2000
    assert [word for word in words if sounds.isdisjoint(pronounce(word, language))] == []


@pytest.mark.parametrize("language", ["en", "pt-BR"])
def test_the_shipped_models_give_no_weight_to_company(language):
    weights = load_model(None, language).decoding.confidence
    assert weights["word.lead"] < 0 and "word.company" not in weights


@pytest.mark.parametrize(
    ("one", "other", "changes"),
    [(b"kitten", b"sitting", 3), (b"", b"ab", 2), (b"flaw", b"lawn", 2)],
)
def test_distance_counts_the_fewest_changes(one, other, changes):
    assert distance(one, other) == distance(other, one) == changes


@pytest.mark.parametrize(("word", "instead"), [("quatro", "cartas"), ("direita", "derrota")])
def test_the_sound_bears_out_the_neighbours_in_the_word_that_was_said(word, instead):
    model = load_model(None, "pt-BR")
    sound = Scorer(model).sound_of(read_audio(CLIP, RATE)[0])
    contexts = Contexts(model.units, model.neighbours.log_priors)

    def gain(said):
        graph = parse_grammar(f"public <s> = {TEXT.replace(word, said)};")
        spellings = spell(graph.words, model)
        search = Search(graph, spellings, meanings(graph, "pt-BR"), model)
        gains = contexts.gains(search.paths_through(sound.scores)[0], spellings, sound)
        return gains[TEXT.split().index(word)]

    assert gain(word) > max(0, 2 * gain(instead))
