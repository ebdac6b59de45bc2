"""What tinytag lacks for ID3: frames that are stored in unusual ways, and genres by number."""

import re
import zlib
from contextlib import suppress

from ..headers import syncsafe

_UNSYNCHRONISED, _EXTENDED = 0x80, 0x40
_FRAME_UNSYNCHRONISED = 2
_LARGEST_FRAME_BYTES = 2**24
_FRAME_OR_END = re.compile(rb"[A-Z][A-Z0-9]{3}|\0{4}|\0*\Z")
# The list of ID3v1, with Winamp's additions. tinytag's lacks three, which shifts those from 139.
_GENRES = (  # noqa: SIM905
    "Blues;Classic Rock;Country;Dance;Disco;Funk;Grunge;Hip-Hop;Jazz;Metal;New Age;Oldies;Other;"
    "Pop;R&B;Rap;Reggae;Rock;Techno;Industrial;Alternative;Ska;Death Metal;Pranks;Soundtrack;"
    "Euro-Techno;Ambient;Trip-Hop;Vocal;Jazz+Funk;Fusion;Trance;Classical;Instrumental;Acid;House;"
    "Game;Sound Clip;Gospel;Noise;AlternRock;Bass;Soul;Punk;Space;Meditative;Instrumental Pop;"
    "Instrumental Rock;Ethnic;Gothic;Darkwave;Techno-Industrial;Electronic;Pop-Folk;Eurodance;"
    "Dream;Southern Rock;Comedy;Cult;Gangsta;Top 40;Christian Rap;Pop/Funk;Jungle;Native American;"
    "Cabaret;New Wave;Psychedelic;Rave;Showtunes;Trailer;Lo-Fi;Tribal;Acid Punk;Acid Jazz;Polka;"
    "Retro;Musical;Rock & Roll;Hard Rock;Folk;Folk-Rock;National Folk;Swing;Fast Fusion;Bebop;"
    "Latin;Revival;Celtic;Bluegrass;Avantgarde;Gothic Rock;Progressive Rock;Psychedelic Rock;"
    "Symphonic Rock;Slow Rock;Big Band;Chorus;Easy Listening;Acoustic;Humour;Speech;Chanson;Opera;"
    "Chamber Music;Sonata;Symphony;Booty Bass;Primus;Porn Groove;Satire;Slow Jam;Club;Tango;Samba;"
    "Folklore;Ballad;Power Ballad;Rhythmic Soul;Freestyle;Duet;Punk Rock;Drum Solo;A Cappella;"
    "Euro-House;Dance Hall;Goa;Drum & Bass;Club-House;Hardcore Techno;Terror;Indie;BritPop;"
    "Afro-Punk;Polsk Punk;Beat;Christian Gangsta Rap;Heavy Metal;Black Metal;Crossover;"
    "Contemporary Christian;Christian Rock;Merengue;Salsa;Thrash Metal;Anime;Jpop;Synthpop;"
    "Abstract;Art Rock;Baroque;Bhangra;Big Beat;Breakbeat;Chillout;Downtempo;Dub;EBM;Eclectic;"
    "Electro;Electroclash;Emo;Experimental;Garage;Global;IDM;Illbient;Industro-Goth;Jam Band;"
    "Krautrock;Leftfield;Lounge;Math Rock;New Romantic;Nu-Breakz;Post-Punk;Post-Rock;Psytrance;"
    "Shoegaze;Space Rock;Trop Rock;World Music;Neoclassical;Audiobook;Audio Theatre;"
    "Neue Deutsche Welle;Podcast;Indie Rock;G-Funk;Dubstep;Garage Rock;Psybient"
).split(";")
_NUMBERED = {str(n): name for n, name in enumerate(_GENRES)} | {"RX": "Remix", "CR": "Cover"}


def id3v1_fields(tag: bytes) -> dict[str, list[str]]:
    """The fields of the 128 bytes. Whatever follows a zero in a field is left from older text."""
    places = {"title": (3, 33), "artist": (33, 63), "album": (63, 93), "date": (93, 97)}
    fields = {
        key: [tag[start:stop].partition(b"\0")[0].rstrip(b" ").decode(errors="surrogateescape")]
        for key, (start, stop) in (places | {"comment": (97, 127)}).items()
    }
    if tag[126] and not tag[125]:
        fields["tracknumber"] = [str(tag[126])]
    # A blank tag is all zeros, and genre 0 is Blues.
    if tag[3:].strip(b"\0 ") and tag[127] < len(_GENRES):
        fields["genre"] = [_GENRES[tag[127]]]
    return fields


def genre_names(value: str) -> list[str]:
    """`17`, `(17)(5)` and `(17)Garage` by name. Any other text, such as `80s`, stays as it is."""
    references = re.match(r"(?:\((?:[0-9]{1,3}|RX|CR)\))*", value)
    text = value[references.end() :] if references else value
    if text.strip() and text != value:
        return [text.replace("((", "(", 1)]  # Text after a number refines it.
    if not text:
        keys = re.findall(r"\w+", value)
    elif value in _NUMBERED or value == "255" or re.fullmatch("0[0-9]{1,2}", value):
        keys = [value]
    else:
        return [re.sub(r"^\(\(", "(", value)]
    return [name for key in keys if (name := _NUMBERED.get(key.lstrip("0") or "0"))]


def stored_frames(tag: bytes) -> tuple[list[tuple[bytes, bytes]], bytes]:
    """Each frame's header and body, as they would be in a tag with no flags, and the padding."""
    version, flags = tag[3], tag[5]
    data = tag[10 : 10 + syncsafe(tag[6:10])]
    if flags & _UNSYNCHRONISED and version < 4:
        data = data.replace(b"\xff\0", b"\xff")
    at = 0
    # Some taggers set the flag and write no extended header.
    if flags & _EXTENDED and data.startswith(b"\0"):
        at = syncsafe(data[:4]) if version == 4 else 4 + int.from_bytes(data[:4])
    width, head_bytes = (3, 6) if version == 2 else (4, 10)
    frames = []
    while len(head := data[at : at + head_bytes]) == head_bytes and head[:1].isalpha():
        at += head_bytes
        size = int.from_bytes(head[width : 2 * width])
        if version == 4:
            # iTunes wrote version 2.4 with the plain sizes of 2.3.
            fits = max(head[4:8]) < 0x80 and _FRAME_OR_END.match(data, at + syncsafe(head[4:8]))
            if fits or at + size > len(data) or not _FRAME_OR_END.match(data, at + size):
                size = syncsafe(head[4:8])
            if flags & _UNSYNCHRONISED:
                head = head[:9] + bytes([head[9] | _FRAME_UNSYNCHRONISED])
        frames.append((head, data[at : at + size]))
        at += size
    return frames, data[at:]


def unpacked(head: bytes, body: bytes, version: int) -> bytes:
    """A frame's own content, or nothing if it is encrypted or damaged."""
    flags = 0 if version == 2 else head[9]
    if version == 4:
        grouped, compressed, encrypted, sized = (bool(flags & bit) for bit in (0x40, 8, 4, 1))
        if flags & _FRAME_UNSYNCHRONISED:
            body = body.replace(b"\xff\0", b"\xff")
    else:
        grouped, compressed, encrypted, sized = (bool(flags & b) for b in (0x20, 0x80, 0x40, 0x80))
    body = b"" if encrypted else body[grouped + 4 * sized :]
    if compressed:
        with suppress(zlib.error):
            return zlib.decompressobj().decompress(body, _LARGEST_FRAME_BYTES)
        return b""
    return body


def _seven_bits(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))


def stored_frame(name: bytes, body: bytes, version: int) -> bytes:
    """A frame with no flags."""
    if version == 2:
        return name + len(body).to_bytes(3) + body
    size = _seven_bits(len(body)) if version == 4 else len(body).to_bytes(4)
    return name + size + bytes(2) + body


def tag_around(frames: bytes, version: int) -> bytes:
    """An ID3v2 tag with no flags."""
    return b"ID3" + bytes([version, 0, 0]) + _seven_bits(len(frames)) + frames


def for_tinytag(tag: bytes) -> bytes:
    """A tag's text frames in plain form. The genre is renamed, so that it is passed on unread."""
    version, frames = tag[3], []
    for head, stored in stored_frames(tag)[0]:
        name = head[: 3 if version == 2 else 4]
        is_text = name.startswith((b"T", b"COM", b"USLT", b"ULT", b"UFI"))
        if is_text and (body := unpacked(head, stored, version)):
            if body[0] == 3 and "\ufffd" in body.decode(errors="replace"):
                body = b"\0" + body[1:]  # It claims UTF-8, and is in a code page.
            name = {b"TCON": b"XCON", b"TCO": b"XCO"}.get(name, name)
            frames.append(stored_frame(name, body, version))
    # tinytag reads no further than ten bytes before the end.
    return tag_around(b"".join(frames) + bytes(20), version)
