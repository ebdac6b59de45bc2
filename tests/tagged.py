"""Short encoded files with many tags, written by mutagen, and what other readers find in a file."""

import base64
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import mutagen
import numpy as np
from mutagen import flac, id3, mp4

from drumbeam.models.audio.signal import Audio
from tests import synth

SUFFIXES = (".mp3", ".flac", ".ogg", ".opus", ".m4a", ".wav", ".aiff")
TEMPO_KEYS = {".mp3": "TBPM", ".wav": "TBPM", ".aiff": "TBPM", ".m4a": "tmpo"}
TEMPO_KEYS |= dict.fromkeys((".flac", ".ogg", ".opus"), "bpm")
TITLE, ARTISTS = "Кино – Été", ["One", "Two"]


@cache
def sound():
    return Audio(synth.song(duration_s=2.0).mix(0).samples[:44_100], synth.RATE_HZ)


@cache
def cover():
    """A PNG file of 77 kB, which is more than an Ogg page holds."""
    pixels = np.random.default_rng(0).integers(256, size=(160, 160, 3), dtype=np.uint8)
    codec = av.CodecContext.create("png", "w")
    codec.width, codec.height, codec.pix_fmt = 160, 160, "rgb24"
    return b"".join(map(bytes, codec.encode(av.VideoFrame.from_ndarray(pixels)) + codec.encode()))


@cache
def untagged(suffix):
    with TemporaryDirectory() as folder:
        path = synth.write(Path(folder, f"a{suffix}"), sound())
        mutagen.File(path).delete()
        return path.read_bytes()


def _frames():
    texts = {"TIT2": TITLE, "TPE1": ARTISTS, "TPE2": "Various", "TRCK": "3/12", "TDRC": "1984"}
    return [
        *(id3.Frames[name](encoding=3, text=text) for name, text in texts.items()),
        id3.TCON(encoding=0, text="80s"),
        id3.COMM(encoding=3, lang="eng", text="Loud"),
        id3.TXXX(encoding=3, desc="ENERGY", text="7"),
        id3.POPM(email="player", rating=196, count=3),
        id3.GEOB(encoding=0, mime="application/octet-stream", desc="Cues", data=b"\xff\0\xff\xe0"),
        id3.APIC(encoding=0, mime="image/png", type=3, data=cover()),
    ]


@cache
def tagged(suffix):
    with TemporaryDirectory() as folder:
        (path := Path(folder, f"a{suffix}")).write_bytes(untagged(suffix))
        file = mutagen.File(path)
        if file.tags is None:
            file.add_tags()
        if TEMPO_KEYS[suffix] == "TBPM":
            file.update({frame.HashKey: frame for frame in _frames()})
        elif suffix == ".m4a":
            file.update({"©nam": TITLE, "©ART": ARTISTS, "aART": "Various", "trkn": [(3, 12)]})
            file.update({"©day": "1984", "©gen": "80s", "©cmt": "Loud"})
            file["----:com.apple.iTunes:ENERGY"] = b"7"
            file["covr"] = [mp4.MP4Cover(cover(), mp4.MP4Cover.FORMAT_PNG)]
        else:
            file.update(title=TITLE, artist=ARTISTS, albumartist="Various", tracknumber="3")
            file.update(tracktotal="12", date="1984", genre="80s", comment="Loud", energy="7")
            picture = flac.Picture()
            picture.type, picture.mime, picture.data = 3, "image/png", cover()
            if suffix == ".flac":
                file.add_picture(picture)
            else:
                file["metadata_block_picture"] = base64.b64encode(picture.write()).decode()
        file.save()
        return path.read_bytes()


def by_mutagen(path):
    """Each tag's value, and a FLAC file's pictures."""
    file = mutagen.File(path)
    pictures = [each.data for each in getattr(file, "pictures", [])]
    return dict(file.tags.items() if file.tags else {}) | {"pictures": pictures}


def tempo_by_mutagen(path):
    return [str(value) for value in by_mutagen(path).get(TEMPO_KEYS[path.suffix], [])]


def by_ffmpeg(path):
    """The tags in lower case, the pictures and the decoded samples. Damage is an error."""
    options = {"err_detect": "crccheck+explode"}
    with av.open(str(path), options=options, metadata_errors="surrogateescape") as file:
        found = {**file.metadata, **file.streams.audio[0].metadata}
        packets = [packet for packet in file.demux() if packet.size]
        pictures = [bytes(packet) for packet in packets if packet.stream.type == "video"]
        frames = (f for p in packets if p.stream.type == "audio" for f in p.decode())
        samples = b"".join(frame.to_ndarray().tobytes() for frame in frames)
    return {key.lower(): value for key, value in found.items()}, pictures, samples
