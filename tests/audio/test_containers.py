"""Whole recordings are read whole, however they were wrapped, and cut ones are refused."""

import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from controller.audio import files
from controller.audio.files import read_audio
from controller.errors import InputError

pytestmark = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")

RATE = 16_000
# Loud noise first, so that a variable bit rate starts high. Then a pause, a tone and a pause.
SOUND = np.concatenate(
    [
        np.random.default_rng(0).normal(0, 0.1, RATE // 2),
        np.zeros(RATE),
        0.3 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE),
        np.zeros(RATE // 2),
    ]
)
BARE_MP3 = "mp3 -q:a 2 -write_xing 0"
OPUS = "opus -page_duration 200000"


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("encoded"), {}
    soundfile.write(folder / "plain.wav", SOUND, RATE)

    def encode(kind):
        suffix, *options = kind.split()
        if kind not in made:
            command = ["ffmpeg", "-v", "error", "-y", "-i", "plain.wav", *options, f"out.{suffix}"]
            subprocess.run(command, cwd=folder, check=True)
            made[kind] = (folder / f"out.{suffix}").read_bytes()
        return made[kind]

    return encode


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "recording").write_bytes(data)
        return read_audio(tmp_path / "recording", RATE)[0]

    return read


def assert_whole(samples, copies=1):
    assert len(samples) == pytest.approx(copies * len(SOUND), rel=0.05)
    assert np.abs(np.fft.rfft(samples[-3 * RATE // 2 :], RATE)).argmax() == 440


def ogg_pages(data):
    return [b"OggS" + page for page in data.split(b"OggS")[1:]]


def without_end_flag(page):
    page, crc = bytearray(page), 0
    page[5] &= ~4
    page[22:26] = bytes(4)
    for byte in page:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0)
    page[22:26] = struct.pack("<I", crc)
    return bytes(page)


@pytest.mark.parametrize(
    "kind",
    [
        *(BARE_MP3, f"{BARE_MP3} -ar 44100 -ac 2", "mp3", "mp2", OPUS, "ogg", "oga", "aac", "ac3"),
        *("3gp -c:a aac", "wv", "caf", "au", "aiff", "flac", "wav -c:a adpcm_ima_wav"),
    ],
)
def test_whole_is_read_and_cut_is_refused(encoded, read, kind):
    assert_whole(read(encoded(kind)))
    with pytest.raises(InputError, match=r"damaged|cut short"):
        read(encoded(kind)[: len(encoded(kind)) * 2 // 3 + 1])


@pytest.mark.parametrize(
    "kinds",
    [
        (OPUS, OPUS),
        ("ogg", "ogg -ar 44100 -ac 2", OPUS),
        ("mp3", "mp3"),
        ("mp3 -write_id3v1 1 -metadata title=a", "mp3 -ar 44100 -ac 2"),
        ("mp3", f"{BARE_MP3} -id3v2_version 0"),
        (BARE_MP3, BARE_MP3),
    ],
)
def test_joined_recordings_are_all_read_without_ffmpeg(encoded, read, monkeypatch, kinds):
    data = b"".join(map(encoded, kinds))
    monkeypatch.setenv("PATH", "")
    assert_whole(read(data), len(kinds))


@pytest.mark.parametrize("kind", ["wav", "flac", "aiff", "m4a", "webm"])
def test_other_joined_recordings_are_refused(encoded, read, kind):
    with pytest.raises(InputError, match="several recordings"):
        read(encoded(kind) * 2)


def test_too_many_joined_recordings(encoded, read, monkeypatch):
    monkeypatch.setattr(files, "MAX_PARTS", 2)
    with pytest.raises(InputError, match="more than 2"):
        read(encoded(OPUS) * 3)


@pytest.mark.parametrize("kind", [BARE_MP3, "mp3", OPUS])
def test_a_hole_is_refused(encoded, read, kind):
    data = encoded(kind)
    with pytest.raises(InputError, match="damaged"):
        read(data[:2000] + bytes(700) + data[2700:])


def test_an_mp3_whose_encoder_finished_may_end_in_a_sound(tmp_path, read):
    noise = np.random.default_rng(0).normal(0, 0.1, 2 * RATE) * np.repeat([0.01, 1], RATE)
    soundfile.write(tmp_path / "loud.wav", noise, RATE)
    options = "-ar 32000 -b:a 48k -write_xing 0 -f mp3 -"  # frames of 216 bytes
    command = ["ffmpeg", "-v", "error", "-i", tmp_path / "loud.wav", *options.split()]
    data = subprocess.run(command, capture_output=True, check=True).stdout
    assert len(read(data)) >= 2 * RATE
    for frames in range(6, 20):
        with pytest.raises(InputError, match="within a word"):
            read(data[: -216 * frames])


def test_filling_marks_no_end_where_a_frame_has_more_room_than_it_can_hand_on(tmp_path, read):
    noise = np.random.default_rng(0).normal(0, 0.1, 2 * RATE) * np.repeat([0.01, 1], RATE)
    soundfile.write(tmp_path / "loud.wav", noise, RATE)
    options = "-ar 48000 -b:a 320k -write_xing 0 -f mp3 -"  # frames of 960 bytes
    command = ["ffmpeg", "-v", "error", "-i", tmp_path / "loud.wav", *options.split()]
    data = subprocess.run(command, capture_output=True, check=True).stdout[: -960 * 10]
    frames = [data[at - 960 : at] for at in range(len(data), 960, -960)][::-1]
    unfilled = b"".join(frame[:-4] + b"abcd" for frame in frames)
    with pytest.raises(InputError, match="within a word"):
        read(unfilled[:-4] + b"UUUU")


def test_ogg_needs_no_end_flag_but_must_not_end_in_a_word(encoded, read):
    *pages, last = ogg_pages(encoded(OPUS))
    assert_whole(read(b"".join([*pages, without_end_flag(last)])))
    with pytest.raises(InputError, match="within a word"):
        read(b"".join(pages[:-4]))
    with pytest.raises(InputError, match="damaged"):
        read(b"".join([*pages[:5], *pages[6:], last]))


@pytest.mark.parametrize("excess", [36, 44])
def test_a_wav_whose_size_counts_its_header(encoded, read, excess):
    data = encoded("wav -bitexact")
    overstated = data[:40] + struct.pack("<I", len(data) - 44 + excess) + data[44:]
    np.testing.assert_array_equal(read(overstated), read(data))
    with pytest.raises(InputError, match="cut short"):
        read(overstated[:-1000])


def test_a_wav_whose_size_was_never_brought_up_to_date(encoded, read):
    data = encoded("wav -bitexact")
    for size in (1000, 20_000, 60_000):
        with pytest.raises(InputError, match="more than its header"):
            read(data[:40] + struct.pack("<I", size) + data[44:])


def test_the_pauses_of_amr_keep_their_length(read):
    speech, pause = (b"\x3c" + bytes(range(31))) * 50, b"\x44" + bytes(5) + b"\x7c" * 49
    data = b"#!AMR\n" + speech + pause + speech + pause
    assert len(read(data)) >= 2.95 * RATE
    with pytest.raises(InputError, match="cut short"):
        read(data[:-70])


def test_a_playlist_is_not_followed(encoded, read, tmp_path):
    (tmp_path / "other.wav").write_bytes(encoded("wav"))
    with pytest.raises(InputError, match="not WAV"):
        read(b"ffconcat version 1.0\nfile other.wav\n")
