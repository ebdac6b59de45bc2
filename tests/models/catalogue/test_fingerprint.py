import pytest

from drumbeam.models.catalogue.fingerprint import identify
from tests.collection import encoded


@pytest.fixture
def fingerprint(tmp_path):
    def of(data):
        (tmp_path / "file").write_bytes(data)
        return identify(tmp_path / "file", "file").fingerprint

    return of


@pytest.mark.parametrize(
    "suffix", [".wav", ".aiff", ".flac", ".mp3", ".ogg", ".opus", ".m4a", ".wma"]
)
def test_it_follows_the_audio_and_not_the_tags(fingerprint, suffix):
    plain = fingerprint(encoded(0, suffix))
    assert plain == fingerprint(encoded(0, suffix, title="Título " * 40, genre="Dub"))
    assert plain != fingerprint(encoded(1, suffix))


def test_tags_at_the_end_of_an_mp3_do_not_count(fingerprint):
    mp3 = encoded(0, ".mp3")
    item = (3).to_bytes(4, "little") + bytes(4) + b"Genre\0Dub"
    fields = b"".join(n.to_bytes(4, "little") for n in (2000, len(item) + 32, 1))
    header, footer = (b"APETAGEX" + fields + b"\0\0\0" + f + bytes(8) for f in (b"\xa0", b"\x80"))
    for tail in (b"TAG" + b"title".ljust(125, b"\0"), header + item + footer):
        assert fingerprint(mp3 + tail) == fingerprint(mp3)


def test_an_mp3_has_one_digest_whether_it_is_read_in_blocks_or_packets(fingerprint, monkeypatch):
    mp3 = encoded(0, ".mp3", title="Song")
    monkeypatch.setattr("drumbeam.models.catalogue.fingerprint._READ_BYTES", 1000)
    in_blocks = fingerprint(mp3)
    monkeypatch.setattr("drumbeam.models.catalogue.fingerprint.end_of_plain_mp3", lambda _: None)
    assert in_blocks == fingerprint(mp3) is not None


@pytest.mark.parametrize("suffix", [".mp3", ".ogg"])
def test_a_file_that_only_starts_like_another_differs(fingerprint, suffix):
    whole = encoded(0, suffix)
    files = whole, whole + encoded(1, suffix), whole + encoded(2, suffix), whole[:-900]
    assert len(set(map(fingerprint, files))) == 4


def test_one_sample_or_the_rate_makes_a_difference(fingerprint):
    wav = encoded(0, ".wav")
    touched = wav[:-999] + bytes([wav[-999] ^ 1]) + wav[-998:]
    slower = wav.replace((44100).to_bytes(4, "little"), (22050).to_bytes(4, "little"), 1)
    assert len(set(map(fingerprint, (wav, touched, slower)))) == 3
