import pytest

from drumbeam.models.core.errors import BadFileError
from drumbeam.models.tagging.label_file import read_labels

SOURCES = ["/music/Café/1.flac", "/music/Rock/2.flac", "/music/live.flac", "/music/live.flac"]


@pytest.fixture
def labels(tmp_path):
    def read(header, form):
        rows = [(2, SOURCES[0], "Funk"), (1, SOURCES[1], "80s")]
        lines = [form.format(n=n, path=path, label=label) for n, path, label in rows]
        (tmp_path / "a.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
        return read_labels(tmp_path / "a.csv", ["a", "b", "c", "d"], SOURCES)

    return read


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("path,artist,Genres", "{path},Band,{label}"),
        ("path,label,source", "{path},{label},by ear"),
        ("track_id;path;genre", "{n};{path};{label}"),
        ("Title\tGenre\tLocation", "Song\t{label}\tfile://localhost{path}"),
        ("sep=;\nDatei;Genre;Jahr", "{path};{label};1984"),
        (",file,vibe", "{n},{path},{label}"),
        ("source,artist,genre,label", "{path},Band,Pop,{label}"),
        ("# by ear", "{label},{path},0.5"),
    ],
)
def test_the_columns_are_found_in_any_order_and_among_others(labels, header, form):
    found = labels(header, form)
    assert (found.labels, found.unmatched) == ({0: "Funk", 1: "80s"}, [])


@pytest.mark.parametrize(
    ("header", "form", "cause"),
    [
        ("path,artist,vibe", "{path},Band,{label}", "not clear which column"),
        ("", "{path},Band,{label}", "not clear which column"),
        ("Artist,Genre,Label,Location", "Band,{label},Motown,{path}", "both `label` and `genre`"),
        ("path,album,genre", "{path},Hello, World,{label}", "line 2: it has more cells"),
        ("path,genre", '{path},"{label}', "is not a label"),
        ("path,genre", "{path},#REF!", "is not a label"),
    ],
)
def test_a_column_is_never_guessed(labels, header, form, cause):
    with pytest.raises(BadFileError, match=cause):
        labels(header, form)


def test_a_cue_albums_path_labels_all_its_tracks_in_any_case(labels):
    assert labels("path,label", "Music\\LIVE.flac,Jazz").labels == {2: "Jazz", 3: "Jazz"}
