"""What the decoding child tells its parent: a kind and a size, then that many bytes."""

import enum
import struct

HEADER = struct.Struct("<BI")


class Kind(enum.IntEnum):
    READY = enum.auto()
    """The child has started."""
    WAITING = enum.auto()
    """It waits for the disk, so a silence from now on is not the file's fault."""
    WORKING = enum.auto()
    """The disk has answered."""
    PASS = enum.auto()
    """Samples follow, which replace any before them. The byte is their channel count."""
    SAMPLES = enum.auto()
    """Interleaved float32."""
    RESULT = enum.auto()
    """The pickled result or exception, which ends a request."""
