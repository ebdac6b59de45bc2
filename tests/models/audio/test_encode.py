"""All of a file's tags go into a newly encoded one, as `remix` needs."""

import pytest

from drumbeam.models.audio.decode.file import read_tags
from drumbeam.models.audio.encode import ENCODED_SUFFIXES, encode
from drumbeam.models.audio.retag.file import read_all_tags
from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.tags import Tags
from tests.tagged import SUFFIXES, TITLE, by_ffmpeg, by_mutagen, cover, sound, tagged


@pytest.fixture
def copied(tmp_path):
    def copy(content, suffix, new_suffix):
        source, out = tmp_path / f"source{suffix}", tmp_path / f"out{new_suffix}"
        source.write_bytes(content)
        short = Audio(sound().samples[:8000], sound().rate_hz)
        encode(out, short, tags=read_all_tags(source))
        return source, out

    return copy


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_same_format_keeps_every_tag_as_it_is(copied, suffix):
    source, out = copied(tagged(suffix), suffix, suffix)
    assert by_mutagen(out).keys() == by_mutagen(source).keys()
    encoded_anew = {"metadata_block_picture": None}
    assert by_mutagen(out) | encoded_anew == by_mutagen(source) | encoded_anew
    assert by_ffmpeg(out)[1] == [cover()]


@pytest.mark.parametrize("new_suffix", ENCODED_SUFFIXES)
@pytest.mark.parametrize("suffix", [".mp3", ".flac", ".m4a"])
def test_another_format_gets_the_text_and_the_cover(copied, suffix, new_suffix):
    _, out = copied(tagged(suffix), suffix, new_suffix)
    assert read_tags(out) == Tags(TITLE, "One;Two", genre="80s", year=1984)
    fields, pictures, _ = by_ffmpeg(out)
    assert pictures == ([] if new_suffix in (".wma", ".webm") else [cover()])
    if new_suffix == ".wav":  # FFmpeg reads only its INFO list.
        frames = by_mutagen(out)
        fields = {"album_artist": frames["TPE2"], "energy": frames["TXXX:ENERGY"]} | fields
    assert [fields[key] for key in ("album_artist", "comment", "energy")] == [
        "Various",
        "Loud",
        "7",
    ]
    assert fields["track"] == "3/12" or (fields["track"], fields["tracktotal"]) == ("3", "12")


def test_what_describes_the_old_encoding_is_left_out(copied):
    _, out = copied(
        tagged(".flac").replace(b"albumartist=Var", b"iTunSMPB= 00840"), ".flac", ".m4a"
    )
    assert b"00840" not in out.read_bytes() and read_tags(out).title == TITLE
