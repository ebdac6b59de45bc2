"""Every format gives the samples that went in, at the times at which they went in."""

import errno
import os

import av
import numpy as np
import pytest
import scipy.fft
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.audio.decode import passes
from drumbeam.models.audio.decode.file import decode, read_tags
from drumbeam.models.audio.encode import add_track, write_track
from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.tags import Tags
from drumbeam.models.core import arrays
from drumbeam.models.core.errors import BadFileError, UsageError
from tests import synth

RATE = synth.RATE_HZ
TAGS = Tags("Déjà vu", "Кино", "東京", "Rock")
SOUND = synth.song(duration_s=2.0).mix(0)
MONO = SOUND.samples.mean(axis=1)


def alignment(samples, reference=MONO):
    """How many samples late `samples` are, and their correlation with the reference there."""
    size = 2**18
    spectrum = scipy.fft.rfft(samples, size) * scipy.fft.rfft(reference, size).conj()
    products = scipy.fft.irfft(spectrum) / np.linalg.norm(samples) / np.linalg.norm(reference)
    return (int(products.argmax()) + size // 2) % size - size // 2, products.max()


def heard(path, **options):
    return decode(path, mono=True, **options).audio.samples[:][:, 0]


def assert_in_time(samples, within=0):
    late, likeness = alignment(samples)
    assert abs(late) <= within
    assert likeness > 0.95


def muxed(path, container, codec, audio=SOUND, **options):
    with av.open(str(path), "w", container, container_options=options) as out:
        write_track(out, add_track(out, codec, audio.rate_hz, audio.channels), audio.blocks())
    return path


@pytest.fixture(scope="module")
def tidy(tmp_path_factory):
    """The bytes of the sound in a format."""
    folder = tmp_path_factory.mktemp("tidy")

    def content(suffix):
        path = folder / f"song{suffix}"
        return (path if path.exists() else synth.write(path, SOUND, **vars(TAGS))).read_bytes()

    return content


@pytest.fixture
def saved(tmp_path):
    def save(content, name="song.mp3"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


SUFFIXES = [".wav", ".aiff", ".flac", ".mp3", ".ogg", ".opus", ".m4a", ".wma", ".mka", ".webm"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_format_keeps_time_and_tags_whatever_the_file_is_called(tidy, saved, suffix):
    path = saved(tidy(suffix), "song.MP3")
    decoded = decode(path)
    assert (decoded.tags, decoded.warnings, decoded.channels) == (TAGS, (), 2)
    assert decoded.sample_rate == (48_000 if suffix in (".opus", ".webm") else RATE)
    assert decoded.duration_s == pytest.approx(2, abs=0.05)
    assert read_tags(path) == TAGS
    assert_in_time(heard(path))
    np.testing.assert_allclose(
        heard(path), decoded.audio.mono().resampled().samples[:, 0], atol=1e-5
    )


@pytest.mark.parametrize(
    ("container", "codec", "rate_hz", "options"),
    [
        ("ipod", "alac", RATE, {}),
        ("mp3", "libmp3lame", RATE, {"write_xing": "0"}),
        ("mp3", "libmp3lame", 22_050, {}),
        ("wav", "libmp3lame", RATE, {}),
        ("mp2", "mp2", RATE, {}),
        ("adts", "aac", RATE, {}),
        ("mp4", "aac", RATE, {"use_editlist": "0"}),
        ("mp4", "aac", RATE, {"movflags": "frag_keyframe+empty_moov"}),
        ("matroska", "aac", RATE, {}),
        ("matroska", "libmp3lame", RATE, {}),
        ("ac3", "ac3", 48_000, {}),
        ("asf", "wmav2", 22_050, {}),
        ("asf", "wmav1", 32_000, {}),
        ("ogg", "flac", RATE, {}),
        ("wv", "wavpack", RATE, {}),
    ],
)
def test_encoder_delay_is_removed_stated_or_not(tmp_path, container, codec, rate_hz, options):
    path = muxed(tmp_path / "song", container, codec, SOUND.resampled(rate_hz), **options)
    assert_in_time(heard(path), within=2)
    assert decode(path).warnings == ()


@pytest.mark.parametrize(
    ("subtype", "rate_hz", "channels"),
    [
        ("PCM_U8", 8000, 1),
        ("ULAW", 8000, 2),
        ("PCM_16", 11_025, 32),
        ("PCM_24", 96_000, 6),
        ("PCM_32", 192_000, 2),
        ("FLOAT", 48_000, 3),
        ("DOUBLE", 22_050, 2),
    ],
)
def test_any_depth_rate_and_channel_count(tmp_path, subtype, rate_hz, channels):
    samples = Audio(MONO[:, None], RATE).resampled(rate_hz).samples * np.linspace(1, 0.5, channels)
    soundfile.write(tmp_path / "a.wav", samples, rate_hz, subtype)
    decoded = decode(tmp_path / "a.wav")
    assert (decoded.sample_rate, decoded.channels, decoded.duration_s) == (rate_hz, channels, 2)
    stored = soundfile.read(tmp_path / "a.wav", always_2d=True)[0]
    np.testing.assert_allclose(decoded.audio.samples, stored, atol=1e-6)
    assert_in_time(heard(tmp_path / "a.wav"))


@pytest.mark.parametrize(("suffix", "channels"), [(".m4a", 6), (".ogg", 8), (".flac", 8)])
def test_surround_sound(tmp_path, suffix, channels):
    samples = np.zeros((RATE // 2, channels), np.float32)
    samples[:, 2] = MONO[: len(samples)]
    path = synth.write(tmp_path / f"a{suffix}", Audio(samples, RATE))
    assert decode(path).channels == channels
    late, likeness = alignment(heard(path), samples[:, 2])
    assert late == 0 and likeness > 0.95


@pytest.mark.parametrize("suffix", [".mp3", ".ogg", ".opus", ".m4a", ".aac", ".wma"])
def test_a_hit_at_the_very_start_is_kept(tmp_path, suffix):
    start = SOUND.samples[RATE // 4 : RATE]
    samples = heard(synth.write(tmp_path / f"a{suffix}", Audio(start, RATE)))
    late, likeness = alignment(samples[:2000], start[:2000].mean(axis=1))
    assert late == 0 and likeness > 0.9


def test_a_tag_is_not_taken_for_the_length_of_a_wav(tmp_path):
    assert decode(synth.write(tmp_path / "a.wav", SOUND, title="Big data blues")).warnings == ()


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".mp3", ".ogg", ".opus", ".m4a"])
def test_ten_milliseconds(tmp_path, suffix):
    decoded = decode(synth.write(tmp_path / f"a{suffix}", Audio(SOUND.samples[-441:], RATE)))
    assert 0.005 < decoded.duration_s < 0.04
    assert decoded.warnings == ()


@pytest.mark.parametrize(
    ("spoil", "gain"),
    [
        (lambda x: x * [1, -1], 1),
        (lambda x: x * [-1, 1], -1),
        (lambda x: x + 0.25, 1),
        (lambda x: x * [1, -1] + [0.2, -0.1], 1),
        (lambda x: x * 1e-5, 1e-5),
        (lambda x: x * 32768, 32768),
        (lambda x: np.c_[MONO, 0 * MONO], 0.5),
        (lambda x: np.c_[0 * MONO, MONO, -MONO], 2 / 3),
        (lambda x: np.c_[x, MONO, 0 * MONO, -x], 5 / 6),
    ],
)
def test_odd_channel_contents_give_the_clean_mix_from_files_and_arrays(tmp_path, spoil, gain):
    samples = spoil(SOUND.samples).astype(np.float32)
    soundfile.write(tmp_path / "a.wav", samples, RATE, "FLOAT")
    from_file = heard(tmp_path / "a.wav")
    np.testing.assert_allclose(from_file / gain, MONO, atol=2e-3)
    np.testing.assert_allclose(Audio(samples, RATE).mono().samples[:, 0], from_file, atol=1e-7)
    np.testing.assert_array_equal(decode(tmp_path / "a.wav").audio.samples, samples)


def test_unrelated_channels_are_not_turned():
    samples = np.random.default_rng(0).normal(size=(RATE, 2)).astype(np.float32)
    samples[:, 1] -= 0.1 * samples[:, 0]
    np.testing.assert_allclose(Audio(samples, RATE).mono().samples[:, 0], samples.mean(axis=1))


def test_samples_that_are_not_numbers_are_bridged(tmp_path):
    samples = SOUND.samples.astype(np.float64)
    samples[[100, 20_000, 40_000, 60_000, -1], 0] = np.nan, np.inf, -1e300, 1e6, -np.inf
    soundfile.write(tmp_path / "a.wav", samples, RATE, "DOUBLE")
    decoded = decode(tmp_path / "a.wav")
    np.testing.assert_allclose(decoded.audio.samples, SOUND.samples, atol=0.03)
    assert decoded.warnings[0].startswith("5 samples were NaN")
    soundfile.write(tmp_path / "a.wav", samples * np.nan, RATE, "FLOAT")
    assert not decode(tmp_path / "a.wav").audio.samples.any()


def id3(*frames):
    body = b"".join(key + len(value).to_bytes(4) + b"\0\0" + value for key, value in frames)
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + body


def frames_of(mp3):
    return mp3[mp3.index(b"\xff\xfb") :]


def with_frame_count(mp3, count):
    at = mp3.index(b"Info") + 8
    return mp3[:at] + count.to_bytes(4) + mp3[at + 4 :]


JUNK = np.random.default_rng(1).bytes(100_000)
COVER = (b"APIC", b"\0image/jpeg\0\3\0\xff\xd8\xff\xe0" + JUNK * 15)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda mp3: id3(COVER) + frames_of(mp3),
        lambda mp3: id3(COVER) + mp3,
        lambda mp3: mp3 + JUNK,
        lambda mp3: mp3 + JUNK[::-1] * 3,
        lambda mp3: mp3 + bytes(5000),
        lambda mp3: mp3 + b"TAG" + bytes(125),
        lambda mp3: bytes(300) + frames_of(mp3),
        lambda mp3: with_frame_count(mp3, 20),
        lambda mp3: with_frame_count(mp3, 10_000),
        lambda mp3: with_frame_count(mp3, 2**31 - 1),
    ],
)
def test_untidy_mp3_gives_the_tidy_sound(tidy, saved, spoil):
    clean = heard(saved(tidy(".mp3")))
    samples = heard(saved(spoil(tidy(".mp3"))))
    assert 0 <= len(samples) - len(clean) < 0.06 * RATE
    late, likeness = alignment(samples, clean)
    assert late == 0 and likeness > 0.99


@pytest.mark.parametrize("suffix", [".flac", ".aac"])
def test_other_formats_behind_an_id3_tag_with_large_cover_art(tidy, saved, suffix):
    assert_in_time(heard(saved(id3(COVER) + tidy(suffix))))


@pytest.mark.parametrize("stated", [0, 20_000])
def test_a_flac_that_understates_its_length_is_read_to_its_end(tidy, saved, stated):
    flac = tidy(".flac")
    assert decode(saved(flac[:22] + stated.to_bytes(4) + flac[26:])).duration_s == 2


@pytest.mark.parametrize("size", [bytes(4), b"\xff" * 4])
def test_a_wav_whose_recorder_never_wrote_its_length(tidy, saved, size):
    at = tidy(".wav").index(b"data") + 4
    decoded = decode(saved(tidy(".wav")[:at] + size + tidy(".wav")[at + 4 :]))
    assert (decoded.duration_s, decoded.warnings) == (2, ())


@pytest.mark.parametrize("suffix", [".wav", ".aiff", ".flac", ".mp3"])
def test_both_decoders_agree(tidy, saved, monkeypatch, suffix):
    path = saved(tidy(suffix))
    with monkeypatch.context() as patch:
        patch.delattr(passes, "ffmpeg_blocks")
        quick = heard(path)
    monkeypatch.setattr(passes, "looks_well_formed", lambda *_: False)
    np.testing.assert_allclose(heard(path), quick, atol=1e-5)


@pytest.mark.parametrize("suffix", [".wav", ".aiff", ".flac", ".mp3", ".opus", ".wma", ".mka"])
def test_a_file_cut_short_keeps_what_decodes_and_says_so(tidy, saved, suffix):
    whole = heard(saved(tidy(suffix)))
    decoded = decode(saved(tidy(suffix)[: len(tidy(suffix)) * 7 // 10]), mono=True)
    assert 0.8 < decoded.duration_s < 1.6
    assert len(decoded.warnings) == 1 and "cut short" in decoded.warnings[0]
    np.testing.assert_allclose(decoded.audio.samples[:30_000, 0], whole[:30_000], atol=1e-5)


def test_an_m4a_cut_short(tidy, saved, tmp_path):
    with pytest.raises(BadFileError, match="cut short, and its MP4 index is lost"):
        decode(saved(tidy(".m4a")[:20_000]))
    streamable = muxed(tmp_path / "a.m4a", "ipod", "aac", movflags="faststart").read_bytes()
    assert "cut short" in decode(saved(streamable[:20_000])).warnings[0]


@pytest.mark.parametrize("suffix", [".flac", ".m4a"])
def test_sound_after_damage_keeps_its_time(tidy, saved, suffix):
    content = bytearray(tidy(suffix))
    content[len(content) // 3 : len(content) // 3 + 3000] = bytes(3000)
    decoded = decode(saved(content), mono=True)
    assert "could not be decoded" in decoded.warnings[0]
    late, likeness = alignment(decoded.audio.samples[RATE + 9000 :, 0], MONO[RATE + 9000 :])
    assert late == 0 and likeness > 0.95


@pytest.mark.parametrize(
    ("first", "second"), [(".mp3", ".mp3"), (".aac", ".aac"), (".ogg", ".ogg"), (".opus", ".ogg")]
)
def test_rate_and_channels_change_in_mid_stream(tidy, saved, tmp_path, first, second):
    jingle = Audio(MONO[: RATE * 3 // 2, None] * 0.01, RATE).resampled(24_000)
    path = saved(synth.write(tmp_path / f"a{first}", jingle).read_bytes() + tidy(second))
    decoded = decode(path)
    assert (decoded.sample_rate, decoded.channels) == (RATE, 2)
    assert "changes within the file" in decoded.warnings[-1]
    assert decoded.duration_s == pytest.approx(3.5, abs=0.2)
    for samples in (heard(path), decoded.audio.mono().samples[:, 0]):
        late, likeness = alignment(samples)
        assert late / RATE == pytest.approx(1.5, abs=0.001 if second == ".ogg" else 0.15)
        assert likeness > 0.95


@pytest.mark.parametrize("suffix", [".ogg", ".opus"])
def test_every_link_of_a_chained_ogg_is_read(tidy, saved, suffix):
    once = heard(saved(tidy(suffix)))
    decoded = decode(saved(tidy(suffix) * 3), mono=True)
    assert decoded.warnings == ()
    np.testing.assert_allclose(decoded.audio.samples[:, 0], np.tile(once, 3), atol=0.01)


def ogg_page(template, number, lacing, body):
    page = bytearray(template[:18] + number.to_bytes(4, "little") + bytes(4))
    page += bytes([len(lacing)]) + lacing + body
    checksum = 0
    for byte in page:
        checksum ^= byte << 24
        for _ in range(8):
            checksum = checksum << 1 ^ (0x104C11DB7 if checksum >> 31 else 0)
    page[22:26] = checksum.to_bytes(4, "little")
    return bytes(page)


def test_an_ogg_that_ffmpeg_refuses_for_a_repeated_header(tidy, saved):
    first, second, third, *others = (b"OggS" + part for part in tidy(".ogg").split(b"OggS")[1:])
    pages = first, second, third
    lacing = b"".join(page[27 : 27 + page[26]] for page in pages)
    body = b"".join(page[27 + page[26] :] for page in pages)
    path = saved(b"".join([first, second, ogg_page(third, 2, lacing, body), *others]))
    with pytest.raises(av.InvalidDataError):
        av.open(str(path))
    assert decode(path).tags == read_tags(path) == TAGS
    assert decode(path).warnings == ()
    assert_in_time(heard(path))


def video(path, container, codec, late_s=0.0):
    with av.open(str(path), "w", container) as out:
        picture = out.add_stream("mpeg4", rate=5, width=32, height=32)
        track = codec and add_track(out, codec, RATE, 2)
        for _ in range(10):
            out.mux(picture.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))))
        out.mux(picture.encode(None))
        if track:
            frame = av.AudioFrame.from_ndarray(SOUND.samples.reshape(1, -1), "flt", "stereo")
            frame.sample_rate, frame.pts = RATE, round(late_s * RATE)
            out.mux(track.encode(frame) + track.encode(None))
    return path


@pytest.mark.parametrize("late_s", [0, 0.5])
@pytest.mark.parametrize(
    ("container", "codec"), [("mp4", "aac"), ("matroska", "aac"), ("mpegts", "mp2")]
)
def test_the_sound_of_a_video_keeps_the_videos_time(tmp_path, container, codec, late_s):
    decoded = decode(video(tmp_path / "film", container, codec, late_s), mono=True)
    late, likeness = alignment(decoded.audio.samples[:, 0])
    assert late / RATE == pytest.approx(late_s, abs=0.002)
    assert likeness > 0.95 and decoded.warnings == ()


@pytest.mark.parametrize(
    ("title", "artist", "encoding"),
    [
        ("Группа крови", "Кино", "cp1251"),
        ("Déjà vu – it’s", "Motörhead", "cp1252"),
        ("さくらの歌", "東京", "cp932"),
        ("月亮代表我的心", "音乐", "gbk"),
        ("Déjà vu", "Кино", "utf-8"),
    ],
)
def test_tags_in_a_legacy_encoding(tidy, saved, title, artist, encoding):
    texts = title.encode(encoding), artist.encode(encoding)
    frames = frames_of(tidy(".mp3"))
    second = id3((b"TIT2", b"\0" + texts[0]), (b"TPE1", b"\0" + texts[1]), (b"TCON", b"\0(17)"))
    first = b"TAG" + texts[0].ljust(30, b"\0") + texts[1].ljust(94, b"\0") + bytes([17])
    for content in (second + frames, frames + first):
        assert read_tags(saved(content)) == Tags(title, artist, None, "Rock")


@pytest.mark.parametrize(
    "name", ["concat:a|b.flac", "pipe:0", "-a [1] 100% #2 %03d.flac", "caf\udce9.flac", "曲.FLAC"]
)
def test_a_name_is_only_a_name(tmp_path, monkeypatch, tidy, saved, name):
    saved(tidy(".flac"), name)
    monkeypatch.chdir(tmp_path)
    assert decode(name).duration_s == 2


@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile other.mp3\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nother.mp3\n#EXT-X-ENDLIST\n",
    ],
)
@pytest.mark.parametrize("name", ["song.mp3", "song.m3u8"])
def test_a_playlist_in_disguise_opens_nothing(tmp_path, monkeypatch, tidy, saved, playlist, name):
    saved(tidy(".mp3"), "other.mp3")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(BadFileError, match="not an audio file"):
        decode(saved(playlist.encode(), name))


def refusal(path):
    with pytest.raises(BadFileError) as caught:
        decode(path, name="live/take 3")
    assert str(caught.value).startswith("live/take 3: ")
    return caught.value.cause


def test_what_is_not_audio_is_named(tmp_path, tidy, saved):
    assert refusal(saved(b"")) == "the file is empty"
    for content in (b"<html>404</html>", JUNK, bytes(50_000), id3(COVER)):
        assert "not an audio file" in refusal(saved(content))
    assert "no sound track" in refusal(video(tmp_path / "film", "mp4", None))
    soundfile.write(tmp_path / "a.wav", np.empty(0), RATE)
    assert "holds no sound" in refusal(tmp_path / "a.wav")
    assert "folder" in refusal(tmp_path)


def test_protected_files_are_named(tmp_path, tidy, saved):
    keys = {"encryption_key": "0" * 32, "encryption_kid": "0" * 32}
    locked = muxed(tmp_path / "a.m4a", "mp4", "aac", encryption_scheme="cenc-aes-ctr", **keys)
    assert "DRM-protected" in refusal(locked)
    assert "DRM-protected" in refusal(saved(tidy(".m4a").replace(b"mp4a", b"drms")))
    comment, encryption = (
        bytes.fromhex("3326b2758e66cf11a6d900aa0062ce6c"),
        bytes.fromhex("fbb3112223bdd211b4b700a0c955fc6e"),
    )
    assert "DRM-protected" in refusal(saved(tidy(".wma").replace(comment, encryption)))


def test_files_past_the_limits_are_refused_before_decoding(tmp_path, monkeypatch):
    path = tmp_path / "a.wav"
    monkeypatch.delattr(passes, "_Pass")
    for rate_hz, channels, cause in [(768_001, 1, "768 kHz"), (1, 1, "1 Hz"), (RATE, 33, "of 32")]:
        soundfile.write(path, np.zeros((100, channels)), rate_hz)
        assert cause in refusal(path)
    soundfile.write(path, np.zeros(10), 1000, "PCM_U8")
    with path.open("r+b") as file:
        file.seek(40)
        file.write((25 * 3600 * 1000).to_bytes(4, "little"))
        file.truncate(44 + 25 * 3600 * 1000)
    assert "limit of 24 hours" in refusal(path)


def test_the_length_limit_holds_where_no_length_is_stated(tidy, saved, monkeypatch):
    monkeypatch.setattr(passes, "MAX_DURATION_S", 1)
    assert "longer than the limit" in refusal(saved(tidy(".aac")))


@given(start_s=st.floats(0, 2.5), length_s=st.floats(0, 2))
def test_a_span_is_that_part_of_the_whole(tidy, tmp_path_factory, start_s, length_s):
    path = tmp_path_factory.getbasetemp() / "span.flac"
    path.write_bytes(tidy(".flac"))
    part = decode(path, start_s=start_s, end_s=start_s + length_s)
    expected = SOUND.samples[round(start_s * RATE) : round((start_s + length_s) * RATE)]
    np.testing.assert_allclose(part.audio.samples, expected, atol=1e-4)
    assert part.duration_s == pytest.approx(len(expected) / RATE, abs=1e-4)
    assert part.warnings == ()


def test_a_wrong_span_is_a_wrong_call():
    with pytest.raises(UsageError, match="no span"):
        decode("a.wav", start_s=2, end_s=1)


@pytest.mark.parametrize("suffix", [".mp3", ".flac"])
def test_a_long_sound_goes_to_disk(tidy, saved, monkeypatch, suffix):
    expected = decode(saved(tidy(suffix))).audio.samples
    monkeypatch.setattr(arrays, "MEMORY_BYTES", 300_000)
    samples = decode(saved(tidy(suffix))).audio.samples
    assert isinstance(samples, arrays.Spool)
    np.testing.assert_array_equal(samples[:], expected)


@pytest.mark.parametrize("suffix", [".wav", ".mp3", ".ogg", ".m4a"])
def test_a_read_error_at_any_point_is_an_os_error(tidy, saved, monkeypatch, suffix):
    path, pread = saved(tidy(suffix)), os.pread
    reads, failing = 0, -1

    def flaky(*arguments):
        nonlocal reads
        reads += 1
        if reads == failing:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return pread(*arguments)

    monkeypatch.setattr(os, "pread", flaky)
    decode(path)
    for failing in range(1, reads + 1):  # noqa: B007 (`flaky` reads it)
        reads = 0
        with pytest.raises(OSError, match=r"Input/output error.*song\.mp3"):
            decode(path)


@given(suffix=st.sampled_from(SUFFIXES), seed=st.integers(0, 2**16), reach=st.floats(0.002, 1))
def test_any_damage_gives_sound_or_a_cause(tidy, tmp_path_factory, suffix, seed, reach):
    rng = np.random.default_rng(seed)
    content = np.frombuffer(tidy(suffix), np.uint8).copy()
    content[rng.integers(int(reach * len(content)), size=20)] = rng.integers(256, size=20)
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    try:
        samples = heard(path)
    except BadFileError as error:
        assert error.cause
    else:
        assert np.isfinite(samples).all()
