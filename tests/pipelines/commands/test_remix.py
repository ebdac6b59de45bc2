import numpy as np
import pytest

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.signal import Audio
from drumbeam.pipelines.commands.cli import main
from tests import synth

LENGTH = 3 * 44_100


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    mix = Audio(synth.song().mix(0).samples[:LENGTH], 44_100)
    return synth.write(tmp_path_factory.mktemp("remix") / "song.flac", mix, title="Tune")


def test_the_drums_follow_the_gain_and_nothing_clips(song, tmp_path, capsys):
    stems = np.stack([stem[:LENGTH].ravel() for stem in synth.song().stems(0)], axis=1)
    balances_db = []
    for gain, name in [("-inf", "a.wav"), ("-6dB", "b.flac"), ("0", "c.wav"), ("+12", "new/d.mp3")]:
        assert main(["remix", str(song), "--drums", gain, "--out", str(tmp_path / name)]) == 0
        assert ("turned down" in capsys.readouterr().err) == (gain == "+12")
        result = decode(tmp_path / name)
        assert result.tags.title == "Tune"
        assert np.abs(result.audio.samples).max() < 1
        drums, rest = np.linalg.lstsq(stems, result.audio.samples.ravel())[0]
        balances_db.append(20 * np.log10(drums / rest))
    assert (np.diff(balances_db) > 2).all()
    unchanged = decode(tmp_path / "c.wav").audio.samples
    np.testing.assert_allclose(unchanged, decode(song).audio.samples, atol=1e-6)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("song.flac --drums 13 --out a.wav", "to +12"),
        ("song.flac --drums nan --out a.wav", "to +12"),
        ("song.flac --drums mute --out song.flac", "the source itself"),
        ("song.flac --drums 3 --out a.xyz", "can't write this format"),
        ("none.flac --drums 3 --out a.wav", "no such file"),
        ("song.flac --drums 3 --out a.wav --method informed-tfs", "needs --hits"),
    ],
)
def test_wrong_calls(song, monkeypatch, capsys, words, message):
    monkeypatch.chdir(song.parent)
    assert main(["remix", *words.split()]) == 2
    assert message in capsys.readouterr().err
