"""The recipe reads corpora as their publishers lay them out. None of this needs PyTorch."""

import tomllib

import numpy as np
import soundfile

from recipes.corpus import TABLE, Corpus

SOUND = np.pad(np.sin(np.arange(4000) / 5) / 2, 4000)


def recordings(folder, files, **source):
    for name, text in files.items():
        path = folder / "speech" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if text is None:
            soundfile.write(path, SOUND, 16_000)
        else:
            path.write_text(text, "utf-8")
    table = folder / "corpus.toml"
    settings = {"path": "set", "language": "en", **source}
    table.write_text("[set]\n" + "".join(f"{key} = {own!r}\n" for key, own in settings.items()))
    corpus = Corpus(table, folder / "speech", folder / "work")
    return [recording for _, chunk in corpus.chunks("set") for recording in chunk]


def said(found):
    return [(recording.speaker, " ".join(recording.words)) for recording in found]


def test_librispeech_gives_the_files_that_are_there(tmp_path):
    files = {
        "set/19/198/19-198.trans.txt": "19-198-0000 IT'S HERE\n19-198-0001 IT IS GONE\n",
        "set/19/198/19-198-0000.flac": None,
    }
    found = recordings(tmp_path, files, layout="librispeech")
    assert said(found) == [("19", "it's here")]
    np.testing.assert_allclose(found[0].samples, SOUND, atol=1e-3)


def test_common_voice_gives_only_validated_clips_whose_quotes_need_not_pair(tmp_path):
    files = {
        "set/validated.tsv": 'client_id\tpath\tsentence\na1\t1.mp3\t"Não, pare!\nb2\t2.mp3\tVá.\n',
        **dict.fromkeys(f"set/clips/{number}.mp3" for number in (1, 2, 3)),
    }
    found = recordings(tmp_path, files, layout="common-voice")
    assert said(found) == [("a1", "não pare"), ("b2", "vá")]


def test_speech_commands_leaves_out_reserved_speakers_and_holds_out_whole_ones(tmp_path):
    takes = [f"set/{word}/{who}_nohash_0.wav" for word in ("go", "up") for who in "abcde"]
    files = {"reserved.txt": "c\n", **dict.fromkeys(takes)}
    found = recordings(
        tmp_path, files, layout="speech-commands", reserved="reserved.txt", held_out=0.25
    )
    assert sorted(said(found)) == [(who, word) for who in "abde" for word in ("go", "up")]
    first, second = (recording.speaker for recording in found if recording.held_out)
    assert first == second


def test_every_stage_draws_on_sources_that_exist():
    sources = tomllib.loads(TABLE.read_text("utf-8"))
    for stage in tomllib.loads(TABLE.with_name("stages.toml").read_text("utf-8"))["stage"]:
        assert set(stage.get("minutes", ())) <= set(stage["shares"]) <= set(sources)
