from hypothesis import given, settings
from hypothesis import strategies as st

from drumbeam.models.catalogue.identity import name_columns
from drumbeam.models.export.names import output_names
from drumbeam.models.separation.folder_names import folder_key


def names_of(*sources):
    rows = [name_columns(source) | {"start_s": None, "title": None} for source in sources]
    return list(output_names(rows).values())


def test_names_mirror_the_library_and_keep_a_suffix_only_to_differ():
    sources = "a/one.mp3", "a/two.mp3", "a/Two.flac", "b/c/one.mp3", "b/x.mid/y.ogg", "b/x.wav"
    expected = ["a/one", "a/two.mp3", "a/Two.flac", "b/c/one", "b/x.mid/y", "b/x.wav"]
    assert names_of(*(f"/music/{source}" for source in sources)) == expected
    assert names_of("/music/only.mp3") == ["only"]
    assert names_of("/music/a.mp3", "s3://bucket/../b.mp3") == ["local/music/a", "s3/bucket/_/b"]


PARTS = ["a", "A", "a.", "a.mp3", "A.mp3", "a.mp3.mp3", "a.mid", "é", "e\u0301", "\udce9", "..", ""]
PARTS += ["長" * 84 + end for end in "12"] + ["a\\..\\b", "...mp3"]
PATHS = st.lists(st.sampled_from(PARTS), min_size=1, max_size=3).map("/".join)


@settings(max_examples=100)
@given(st.sampled_from(["/music/", "s3://bucket/"]), st.sets(PATHS, min_size=1, max_size=12))
def test_names_never_collide_or_lead_outside(root, paths):
    files = [f"{name}.mid" for name in names_of(*(root + path for path in paths))]
    keys = set(map(folder_key, files))
    assert len(keys) == len(paths)
    assert not any(other.startswith(f"{key}/") for key in keys for other in keys)
    for file in files:
        assert not {"", ".", ".."} & set(file.split("/"))
        assert len(file.split("/")[-1].encode(errors="surrogateescape")) <= 255 - 32
