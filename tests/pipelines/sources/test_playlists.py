import os
from urllib.parse import quote

import pytest

from drumbeam.pipelines.sources import list_sources

NAME = "Zo\u00eb/E\u0301te\u0301 & 100%.flac"
TYPED = "Zo\u00eb/\u00c9t\u00e9 & 100%.flac"
XSPF = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<playlist xmlns="http://xspf.org/ns/0/"{}>'
    "<location>other.flac</location><trackList><track>{}</track></trackList></playlist>"
)


@pytest.fixture
def listed(tmp_path):
    (tmp_path / NAME).parent.mkdir()
    for name in (NAME, "other.flac"):
        (tmp_path / name).write_bytes(b"fLaC")

    def read(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.replace("HERE", tmp_path.as_posix()).encode(encoding))
        listing = list_sources([tmp_path / name])
        paths = [os.path.relpath(info.path, tmp_path) for info in listing.files]
        return paths, [str(problem) for problem in listing.problems]

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m3u", TYPED.upper().replace("/", "\\")),
        ("a.m3u8", f"file://HERE/{quote(TYPED)}"),
        ("a.m3u8", f"file:HERE/{quote(TYPED)}"),
        ("a.pls", f"[Playlist]\r\nTitle1=other.flac\r\nfile1 = {TYPED}\r\nNumberOfEntries=1"),
        ("a.m3u", f"[playlist]\nFile1=file://localhostHERE/{quote(NAME)}"),
        ("a.xspf", XSPF.format("", f"<location>\n  {quote(TYPED)}\n</location>")),
        ("a.xspf", XSPF.format("", f"<location>gone.mp3</location><location>{TYPED}</location>")),
        ("a.xspf", XSPF.format("", f"<location><![CDATA[{TYPED}]]></location>")),
        (
            "a.xspf",
            XSPF.format(
                ' xml:base="file://HERE/Zo%C3%AB/"', f"<location>{quote(TYPED[4:])}</location>"
            ),
        ),
        ("a.wpl", f'<?wpl version="1.0"?><smil><body><media src="{TYPED}"/></body></smil>'),
        ("a.asx", f'<ASX><ENTRY><REF HREF="{TYPED}"/></ENTRY></ASX>'),
    ],
)
def test_a_playlist_of_any_player_finds_its_file(listed, name, text, encoding):
    assert listed(name, text, encoding) == ([NAME], [])


def test_a_name_that_fits_two_files_takes_neither(listed, tmp_path):
    (tmp_path / "OTHER.flac").write_bytes(b"fLaC")
    paths, (problem,) = listed("a.m3u", f"Other.flac\n{NAME}")
    assert paths == [NAME] and "Other.flac: it is named in a.m3u" in problem


def test_a_playlist_that_is_cut_short_says_so(listed):
    paths, (problem,) = listed("a.xspf", XSPF.format("", "<location>other.flac</location>")[:-15])
    assert paths == [] and "not well-formed XML" in problem
