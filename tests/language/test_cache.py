import json
import os
import time
from pathlib import Path

import pytest

from controller import cache
from controller.cache import cache_folder, cached, stored_answer
from controller.language.graph_table import graph_of, table_of
from controller.language.jsgf import parse_grammar
from controller.language.natural import Names, natural_grammar
from controller.speech.acoustics import load_model
from controller.speech.spelling import spell

STORED = Path(__file__).parents[1] / "stored" / "grammar-v1.cache"
GRAMMAR = "public <a> = (/2/ go {verb=go} | /1/ vá {verb=go} {n+=1})+ [now] {done=yes};"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SERVOZ_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def ask(question, answer, sources=()):
    return cached(sources, question, lambda: [answer], lambda found: found[0])


def test_an_answer_is_worked_out_once_for_each_question():
    assert [ask("a", 1), ask("b", 2), ask("a", 3)] == [1, 2, 1]


def test_changed_code_gives_a_new_answer_even_with_its_old_size_and_date(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_LOADED_AT", time.time() + 3600)
    (code := tmp_path / "code").mkdir()
    for answer in (1, 2):
        (code / "rule.py").write_text(str(answer))
        os.utime(code / "rule.py", (0, 0))
        cache._checksum.cache_clear()  # as in a new process
        assert [ask("a", answer, (code,)), ask("a", 0, (code,))] == [answer, answer]


def test_a_process_that_has_outlived_its_code_stores_nothing(tmp_path, monkeypatch):
    (code := tmp_path / "rule.py").write_text("upgraded")
    os.utime(code, (0, 0))
    monkeypatch.setattr(cache, "_LOADED_AT", time.time() - 60)
    assert ask("a", "old", (code,)) == "old"
    monkeypatch.setattr(cache, "_LOADED_AT", time.time() + 60)  # the next start
    assert ask("a", "new", (code,)) == "new"


def test_every_cut_and_every_changed_byte_is_a_miss(folder):
    ask("a", 1)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 2]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            assert ask("a", 2) == 2
    assert ask("a", 3) == 2


def test_the_answer_to_another_question_or_of_another_user_is_a_miss(folder, monkeypatch):
    ask("a", 1), ask("b", 2)
    one, other = folder.iterdir()
    data = one.read_bytes()
    one.write_bytes(other.read_bytes())
    other.write_bytes(data)
    assert [ask("a", 3), ask("b", 4)] == [3, 4]
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    assert ask("a", 5) == 5


def test_it_works_with_no_folder_to_write_to_or_when_switched_off(folder, monkeypatch):
    folder.write_text("a file")
    assert [ask("a", 1), ask("a", 2)] == [1, 2]
    monkeypatch.setenv("SERVOZ_CACHE", "")
    assert [ask("a", 3), ask("a", 4), cache_folder()] == [3, 4, None]


def test_a_service_uses_the_folder_of_its_unit(monkeypatch):
    monkeypatch.delenv("SERVOZ_CACHE")
    monkeypatch.setenv("CACHE_DIRECTORY", "/var/cache/servoz")
    assert cache_folder() == Path("/var/cache/servoz")


def test_old_files_are_removed_but_none_of_another_kind(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_FILES", 2)
    folder.mkdir()
    (folder / "notes.cache").touch()
    for question in range(5):
        ask(question, 0)
    assert len(list(folder.iterdir())) == 3 and (folder / "notes.cache").exists()


def test_a_graph_survives_its_table_and_a_stored_one_is_read(tmp_path):
    graph = parse_grammar(GRAMMAR)
    assert graph_of(json.loads(json.dumps(table_of(graph)))) == graph
    key = STORED.read_bytes().splitlines(keepends=True)[1]
    (own := tmp_path / "copy").write_bytes(STORED.read_bytes())
    assert graph_of(json.loads(stored_answer(own, key))).words == ["go", "now", "vá"]


def test_a_renamed_joint_and_a_new_pronunciation_are_not_answered_from_the_cache():
    graphs = [natural_grammar("en", Names(joints={name: name})) for name in ("boom", "jib")]
    assert ["jib" in graph.words for graph in graphs] == [False, True]
    words, model = graphs[1].words, load_model(None, "en")
    plain, respelt = spell(words, model), spell(words, model, {"jib": "like: boom"})
    assert plain["jib"] == spell(["jib"], model)["jib"]
    assert respelt == plain | {"jib": spell(["boom"], model)["boom"]}
