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
            "Ný batterí",
            "4×4",
            "£5",
            "Maçã",
            "Irène",
            "Mèche",
            "Röyksopp",
            "MØ",
            "Tiësto",
            "Señor",
            "Ænima",
            "Þórður",
            "Città",
            "Où",
            "Noël",
            "Кино",
            "🥁",
        ),
    ],
)
def test_right_text_stays_as_it_is(text):
    assert title(text) == text


@pytest.mark.parametrize(
    ("encoding", "song", "artist"),
    [
        ("cp1250", "Dziwny jest ten świat", "Czesław"),
        ("cp1250", "Píseň o řece", "Věra"),
        ("cp1250", "Đurđevdan", "Čolić"),
        ("cp1250", "Gyöngyhajú lány", "Első"),
        ("cp1250", "Ţărăncuţă", "Ştefan"),
        ("iso8859-2", "Pieśń o miłości", "Śląsk"),
        ("cp1254", "Gülpembe", "Barış"),
        ("cp1257", "Saulės šviesa", "Žąsų būrys"),
        ("cp866", "Звезда", "Кино"),
        ("cp1251", "Червона рута", "Софія"),
        ("cp1253", "Συννεφιασμένη Κυριακή", "Βασίλης"),
        ("cp1255", "ירושלים של זהב", "נעמי"),
        ("cp1256", "ألف ليلة وليلة", "أم كلثوم"),
        ("cp874", "ความรัก", "เบิร์ด"),
        ("euc-jp", "上を向いて歩こう", "坂本"),
        ("cp949", "사랑", "이문세"),
        ("cp1252", "Hoppípolla – Með suð í eyrum", "Sigur Rós"),
    ],
)
def test_a_code_page_that_was_declared_to_be_latin_1(encoding, song, artist):
    fields = {"title": song, "artist": artist}
    misread = {key: text.encode(encoding).decode("latin-1") for key, text in fields.items()}
    assert tags_from([misread]) == Tags(song, artist)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"date": "1984-05-01T07:00:00Z", "bpm": "127,5 BPM"}, Tags(year=1984, tagged_bpm=127.5)),
        ({"date": "01.05.1984"}, Tags(year=1984)),
        ({"date": "19840501"}, Tags(year=1984)),
        ({"date": "0000", "year": "1999", "bpm": "0"}, Tags(year=1999)),
        ({"isrc": "a CD", "musicbrainz_trackid": "7", "bpm": "nan", "date": "9" * 30}, Tags()),
    ],
)
def test_numbers_and_ids_count_only_in_their_own_form(fields, expected):
    assert tags_from([fields]) == expected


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
