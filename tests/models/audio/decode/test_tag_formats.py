"""Tags as taggers write them, and sound that is read however they are attached."""

import shutil
import subprocess
import zlib
from dataclasses import replace

import av
import mutagen
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from mutagen import apev2, id3

from drumbeam.models.audio.decode.file import decode, read_tags
from drumbeam.models.audio.decode.tag_formats.id3 import genre_names, stored_frame, tag_around
from drumbeam.models.audio.encode import add_track, write_track
from drumbeam.models.audio.retag.file import read_all_tags
from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.tags import Tags
from drumbeam.models.catalogue.fingerprint import identify
from drumbeam.models.core.errors import BadFileError
from drumbeam.pipelines.sources.kinds import is_music
from tests import synth

SOUND = Audio(synth.song(duration_s=2.0).mix(0).samples[:22050], synth.RATE_HZ)
MBID = "0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0"
FULL = Tags("Song", "One;Two", "Album", "80s;Funk", 1984, "GBAYE8400001", MBID, 120)
ARTISTS, GENRES = ["One", "Two"], ["80s", "Funk"]
COMMENTS = {
    "Title": "Song",
    "Artist": ARTISTS,
    "Album": "Album",
    "Genre": GENRES,
    "Year": "1984-05",
    "ISRC": "gb-aye-84-00001",
    "MUSICBRAINZ_TRACKID": MBID,
    "BPM": "120,0",
}
FRAMES = [
    id3.Frames[name](encoding=1, text=text)
    for name, text in {
        "TIT2": "Song",
        "TPE1": ARTISTS,
        "TALB": "Album",
        "TCON": GENRES,
        "TDRC": "1984",
        "TSRC": FULL.isrc,
        "TBPM": "120",
    }.items()
] + [id3.UFID(owner="http://musicbrainz.org", data=MBID.encode())]
ITUNES = "----:com.apple.iTunes:"
NATIVE = {
    **dict.fromkeys((".flac", ".ogg", ".opus", ".wv"), COMMENTS),
    **{key: {frame.HashKey: frame for frame in FRAMES} for key in (".mp3", ".wav", ".aiff")},
    ".m4a": {
        "©nam": "Song",
        "©ART": ARTISTS,
        "©alb": "Album",
        "©gen": GENRES,
        "©day": "1984",
        "tmpo": [120],
        f"{ITUNES}ISRC": FULL.isrc.encode(),
        f"{ITUNES}MusicBrainz Track Id": MBID.encode(),
    },
    ".wma": {
        "Title": "Song",
        "Author": ARTISTS,
        "WM/AlbumTitle": "Album",
        "WM/Genre": GENRES,
        "WM/Year": "1984",
        "WM/ISRC": FULL.isrc,
        "MusicBrainz/Track Id": MBID,
        "WM/BeatsPerMinute": "120",
    },
}
JUNK = np.random.default_rng(0).bytes(1_200_000)


def muxed(path, codec, container=None):
    with av.open(str(path), "w", container, options={"strict": "-2"}) as out:
        write_track(out, add_track(out, codec, SOUND.rate_hz, 2), SOUND.blocks())
    return path


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """The bytes of an untagged file."""
    folder = tmp_path_factory.mktemp("bare")
    codecs = {".wv": "wavpack", ".tta": "tta"}

    def content(suffix):
        if not (path := folder / f"a{suffix}").exists():
            muxed(path, codecs[suffix]) if suffix in codecs else synth.write(path, SOUND)
        data = path.read_bytes()
        return data[data.index(b"\xff\xfb") :] if suffix == ".mp3" else data

    return content


@pytest.fixture
def saved(tmp_path):
    def save(content, name="song"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


def v1(title=b"Old", artist=b"Band", genre=17):
    return b"TAG" + title.ljust(30, b"\0") + artist.ljust(94, b"\0") + bytes([genre])


def tag_of(frames, version):
    return tag_around(b"".join(stored_frame(*frame, version) for frame in frames), version)


def v2(version=3, **texts):
    return tag_of([(name.encode(), b"\0" + text) for name, text in texts.items()], version)


def ape(saved, **items):
    path = saved(b"", "tag")
    tag = apev2.APEv2()
    tag.update(items)
    tag.save(path)
    return path.read_bytes()


@pytest.mark.parametrize("suffix", NATIVE)
def test_every_field_of_every_tag_format_and_the_fingerprint_stays(bare, saved, suffix):
    path = saved(bare(suffix), f"a{suffix}")
    before = identify(path, "a").fingerprint
    file = mutagen.File(path)
    if file.tags is None:
        file.add_tags()
    file.update(NATIVE[suffix])
    file.save()
    after, tags = identify(path, "a")
    assert before and after == before
    # ASF spreads a field's values over objects that come in any order.
    reordered = replace(FULL, artist="Two;One", genre="Funk;80s")
    assert tags == FULL or (suffix == ".wma" and tags == reordered)


@pytest.mark.parametrize(
    ("value", "names"),
    [
        *((text, [text]) for text in ("80s", "2 Step", "8-bit", "1984", "(Post) Rock", "٣")),
        ("17", ["Rock"]),
        ("(0)", ["Blues"]),
        ("(17)(189)(RX)", ["Rock", "Dubstep", "Remix"]),
        ("(17)Stoner Rock", ["Stoner Rock"]),
        ("((Live) Jazz", ["(Live) Jazz"]),
        ("(255)", []),
    ],
)
def test_genres_by_number_and_by_name(value, names):
    assert genre_names(value) == names


def test_each_field_comes_from_the_best_tag_that_has_it(bare, saved):
    first = v2(TIT2=b"???? ???", TPE2=b"Various", TALB=b"New", TBPM=b"0")
    last = ape(saved, Title="Кино", Album="Older", Year="1988") + v1(artist=b"Band\0left over")
    assert read_tags(saved(first + bare(".mp3") + last)) == Tags(
        "Кино", "Band", "New", "Rock", 1988
    )
    assert read_tags(saved(bare(".mp3") + b"TAG" + bytes(125))) == Tags()


def test_a_date_keeps_its_day_which_id3v2_3_stores_apart(bare, saved):
    path = saved(v2(TYER=b"1984", TDAT=b"0105") + bare(".mp3"))
    assert read_all_tags(path).fields["date"] == ["1984-05-01"]


def test_a_formats_own_tag_beats_one_that_was_stuck_on(saved, tmp_path):
    flac = synth.write(tmp_path / "a.flac", SOUND, title="Own").read_bytes()
    assert read_tags(saved(v2(TIT2=b"Other", TCON=b"80s") + flac)) == Tags("Own", genre="80s")


def test_a_wavs_id3_chunk_beats_its_info_which_may_be_in_a_code_page(saved, tmp_path):
    wav = synth.write(tmp_path / "a.wav", SOUND, title="Old", artist="x" * 12).read_bytes()
    file = mutagen.File(saved(wav.replace(b"x" * 12, "Группа крови".encode("cp1251")), "b.wav"))
    file["TIT2"] = id3.TIT2(text="New")
    file.save()
    assert read_tags(file.filename) == Tags("New", "Группа крови")


def test_a_credit_is_not_doubled_by_the_list_of_its_artists(bare, saved):
    tag = v2(4, TPE1=b"A feat. B", TXXX=b"ARTISTS\0A\0B")
    assert read_tags(saved(tag + bare(".mp3"))).artist == "A feat. B"


def raw_tag(version, flags, data):
    size = bytes(len(data) >> shift & 0x7F for shift in (21, 14, 7, 0))
    return b"ID3" + bytes([version, 0, flags]) + size + data


def frame(body, flags=0, name=b"TCON"):
    return name + len(body).to_bytes(4) + bytes([0, flags]) + body


TWO = b"\1" + "80s".encode("utf-16") + bytes(2) + "5".encode("utf-16")
ESCAPED = TWO.replace(b"\xff", b"\xff\0")


@pytest.mark.parametrize(
    "tag",
    [
        tag_of([(b"TCO", TWO)], 2),
        raw_tag(3, 0x80, frame(TWO).replace(b"\xff", b"\xff\0")),
        raw_tag(3, 0x40, b"\0\0\0\6" + bytes(6) + frame(TWO)),
        raw_tag(3, 0, frame(len(TWO).to_bytes(4) + zlib.compress(TWO), 0x80)),
        raw_tag(4, 0, frame(len(TWO).to_bytes(4) + ESCAPED, 3)),
        raw_tag(4, 0, frame(b"\0" + b"x" * 300, name=b"TIT3") + frame(TWO)),
    ],
    ids=["2.2", "unsynchronised", "extended", "compressed", "frame flags", "plain sizes"],
)
def test_id3v2_in_its_rarer_forms(bare, saved, tag):
    assert read_tags(saved(tag + bare(".mp3"))).genre == "80s;Funk"


@pytest.mark.parametrize("suffix", [*NATIVE, ".tta", ".aac", ".mka"])
def test_the_sound_is_the_same_however_tags_are_attached(bare, saved, suffix):
    clean = decode(saved(bare(suffix))).audio.samples
    big = tag_of([(b"TIT2", b"\0Song"), (b"APIC", b"\0image/jpeg\0\3\0" + JUNK)], 4)
    footed = big[:5] + b"\x10" + big[6:] + b"3DI\4\0\x10" + big[6:10]
    items = ape(saved, Title="Song", **{"Cover Art (Front)": b"a.jpg\0" + JUNK[:90_000]})
    lyrics = b"LYRICSBEGININD0000210" + b"000021LYRICS200"
    for before, after in [
        (big, b""),
        (v2(TIT2=b"Song") + bytes(700), b""),
        (items, b""),
        (b"", v1(b"Song")),
        (b"", items + lyrics + v1()),
        (b"", footed),
    ]:
        path = saved(before + bare(suffix) + after)
        decoded = decode(path)
        assert (decoded.tags.title, decoded.warnings) == ("Song", ())
        np.testing.assert_allclose(decoded.audio.samples, clean, atol=1e-4)
        assert identify(path, "a").fingerprint


@settings(derandomize=True, max_examples=60, deadline=None)
@given(seed=st.integers(0, 2**16), version=st.sampled_from([2, 3, 4]))
def test_a_damaged_tag_gives_tags_or_a_cause(bare, tmp_path_factory, seed, version):
    rng = np.random.default_rng(seed)
    item = (4).to_bytes(4, "little") + bytes(4) + b"Title\0Song"
    footer = b"APETAGEX" + bytes(4) + (32 + len(item)).to_bytes(4, "little") + bytes(16)
    tags = [v2(version, TIT2=b"Song", TCON=b"(17)", COMM=b"eng\0hi"), item + footer + v1()]
    first, last = (np.frombuffer(tag, np.uint8).copy() for tag in tags)
    for tag in (first, last):
        tag[rng.integers(min(len(tag), 50), size=3)] = rng.integers(256, size=3)
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(first.tobytes() + bare(".mp3") + last.tobytes())
    try:
        assert isinstance(read_tags(path), Tags)
    except BadFileError as error:
        assert "not an audio file" in error.cause


@pytest.mark.parametrize(
    ("container", "codec", "order"), [("dts", "dca", ">i2"), ("spdif", "ac3", "<i2")]
)
def test_a_surround_cd_ripped_to_flac_is_decoded(tmp_path, container, codec, order):
    coded = tmp_path / "a"
    if codec == "ac3":
        muxed(coded, codec, container)
    elif shutil.which("ffmpeg"):
        options = f"-nostdin -v error -strict -2 -c:a {codec} -b:a 1411200 -f {container}".split()
        wav = synth.write(tmp_path / "a.wav", SOUND)
        subprocess.run(["ffmpeg", "-i", wav, *options, coded], check=True)
    else:
        pytest.skip("PyAV has no DTS encoder, and the ffmpeg program is not installed")
    words = np.frombuffer(coded.read_bytes(), order).astype(np.int16).reshape(-1, 2)
    soundfile.write(tmp_path / "a.flac", words, 44100, "PCM_16")
    samples = decode(tmp_path / "a.flac").audio.samples[:, 0]
    lags = [np.corrcoef(samples[n : n + 20_000], SOUND.samples[:20_000, 0])[0, 1] for n in (0, 512)]
    assert max(lags) > 0.95


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [(".ts", "mp2"), (".3g2", "aac"), (".rm", "ac3"), (".voc", "pcm_s16le"), (".nut", "flac")],
)
def test_rarer_containers_are_listed_and_decoded(tmp_path, suffix, codec):
    path = muxed(tmp_path / f"a{suffix}", codec)
    assert is_music(path.name, str(path)) and is_music("a.unknown", str(path))
    assert decode(path).duration_s == pytest.approx(0.5, abs=0.08)
