import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.core.errors import BadFileError
from drumbeam.models.io.textfile import content_lines, decode_text, read_text

TEXT = "# list\n\n  música/Кино/東京.mp3 \nb #2.flac\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_however_it_is_saved(tmp_path, newline, encoding, mark):
    (tmp_path / "a").write_bytes((mark + TEXT.replace("\n", newline)).encode(encoding))
    assert list(content_lines(read_text(tmp_path / "a"))) == [
        (3, "música/Кино/東京.mp3"),
        (4, "b #2.flac"),
    ]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Motörhead/Déjà vu – live.mp3", "cp1252"),
        ("café.mp3", "cp1252"),
        ("Öl für Ärzte", "cp1252"),
        ("Małgośka, miłość", "cp1250"),
        ("Кино/Звезда по имени Солнце.mp3", "cp1251"),
        ("Кино", "cp1251"),
        ("Звезда по имени Солнце", "koi8-r"),
        ("Καλημέρα κόσμε, τι κάνεις", "cp1253"),
        ("音楽/さくら.mp3", "cp932"),
        ("音乐/月亮代表我的心.mp3", "gbk"),
        ("音樂/月亮代表我的心.mp3", "cp950"),
        ("음악/사랑의 노래.mp3", "cp949"),
        (TEXT, "utf-32"),
    ],
)
def test_other_encodings(text, encoding):
    assert decode_text(text.encode(encoding), "a") == text


def test_what_is_not_text_is_named():
    with pytest.raises(BadFileError, match=r"a\.txt: this is not a text file"):
        decode_text(b"RIFF\0\0\0\0WAVEfmt ", "a.txt")
    with pytest.raises(BadFileError, match="not valid UTF-16"):
        decode_text("abc".encode("utf-16")[:-1], "a.txt")


@given(st.binary())
def test_any_bytes_give_text_or_a_cause(data):
    try:
        assert not {"\r", "\0", "\ufeff"} & set(decode_text(data, "a"))
    except BadFileError as error:
        assert error.source == "a"
