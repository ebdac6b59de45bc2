import os
import unicodedata

from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.io.storage import FileInfo
from drumbeam.models.separation.folder_names import folder_key
from drumbeam.models.separation.neural import NeuralSeparator
from drumbeam.models.separation.request import StemRequest
from drumbeam.pipelines.separate.plan import plan_stems
from drumbeam.pipelines.sources import Listing

REQUEST = StemRequest(NeuralSeparator())


def folders(names, out="/no/such/out"):
    listing = Listing([FileInfo(f"/music/{name}", 1, 1) for name in names], bases={"/music"})
    targets = plan_stems(listing, str(out), REQUEST).targets
    return [target.folder[len(str(out)) + 1 :] for target in targets.values()]


def test_plain_names_come_first():
    assert folders(["a/song.flac", "a/song.mp3", "b/song.mp3"]) == [
        "a/song",
        "a/song.mp3",
        "b/song",
    ]
    assert folders(["x.mp3", "x/kit.mp3", "x/drums.wav.mp3"]) == ["x", "x/kit.mp3", "x/drums.wav_"]


NAMES = ["a", "A", "é", unicodedata.normalize("NFD", "é"), "a.", "a ", "..", "a.mp3", "長" * 84]


@given(
    st.sets(
        st.builds(
            "{}/{}{}".format,
            st.sampled_from(NAMES[:7]),
            st.sampled_from(NAMES),
            st.sampled_from(["", ".mp3", ".MP3", ".wav"]),
        ),
        min_size=20,
    )
)
def test_no_two_sources_share_a_folder_on_any_disk(names):
    found = folders(sorted(names))
    assert len({folder_key(folder) for folder in found}) == len(names)
    for part in "/".join(found).split("/"):
        assert part not in ("", ".", "..")
        assert len(os.fsencode(part)) <= 255


def test_someone_else_s_files_are_left_alone(tmp_path):
    (tmp_path / "Song").mkdir()
    (tmp_path / "Song/drums.wav").touch()
    (tmp_path / "tune").touch()
    assert folders(["song.mp3", "tune.mp3"], tmp_path) == ["song.mp3", "tune.mp3"]
