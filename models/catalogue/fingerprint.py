"""A digest of a file's coded audio, which a move or a change of tags leaves as it is."""

import hashlib
import os

import av

_DIGITS = 32


def fingerprint(path: str | os.PathLike[str]) -> str:
    """Digest the audio packets without decoding them, or else the whole file.

    It runs FFmpeg's parsers, so a job calls it in the decoder's watched process.
    """
    with open(path, "rb") as file:
        digest = hashlib.sha256()
        payload = 0
        try:
            with av.open(file, "r", metadata_errors="ignore") as container:
                streams = container.streams.audio
                for stream in streams:
                    codec = stream.codec_context
                    form = codec.name, codec.sample_rate, codec.layout.name, stream.start_time
                    digest.update(repr(form).encode())
                for packet in container.demux(streams) if streams else ():
                    digest.update(packet)
                    payload += packet.size
        except (av.FFmpegError, AttributeError, IndexError, ValueError):
            payload = 0
        if not payload:
            file.seek(0)
            digest = hashlib.file_digest(file, "sha256")
    return digest.hexdigest()[:_DIGITS]
