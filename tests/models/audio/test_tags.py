import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.audio.tags import MAX_TAG_CHARACTERS, Tags, tags_from


def title(text):
    return tags_from([{"TITLE": text}]).title


@pytest.mark.parametrize(
    "text",
    [
        *("Ágætis byrjun", "Þú", "Björk", "Mötley Crüe", "À", "ÆØÅ", "Coração", "¿Qué?", "×", "½"),
        *("Été à Paris", "Größe", "CAFÉ", "Hyvää yötä", "µ-Ziq", "Nº 5", "E=MC²", "« Ça »", "÷"),
        *(
            "Sigur Rós",
            "Informações",
            "SÃO",
            "Kääpiöt",
            "Blåbærsyltetøy",
            "Žluťoučký",
            "Кино",
            "🥁",
        ),
    ],
)
def test_right_text_stays_as_it_is(text):
    assert title(text) == text


def test_controls_and_blanks():
    assert title(" a\0b\r\nc\ud800\ufeff ") == "a b c"
    assert title("\0") is None
    assert title("Cafe\u0301") == "Café"
    assert title("Кино".encode()[:-1].decode(errors="surrogateescape")) == "Кин"
    assert len(title("x" * 10**6)) == MAX_TAG_CHARACTERS


def test_the_first_filled_tag_counts():
    metadata = [{"title": " ", "album_artist": "Band"}, {"Title": "Song", "ARTIST": "Guest"}]
    assert tags_from(metadata) == Tags("Song", "Band")


@given(st.binary().map(lambda b: b.decode(errors="surrogateescape")) | st.text(st.characters()))
def test_any_tag_can_be_stored(text):
    cleaned = title(text)
    assert pa.array([cleaned], pa.string())[0].as_py() == cleaned
    assert cleaned != "" and "\0" not in (cleaned or "")
