"""Where disks and shares belong, and where they are now, on a system that has such tables."""

import os
import re
from pathlib import Path

CONFIGURED = Path("/etc/fstab")
MOUNTED = Path("/proc/self/mounts")


def mount_points(table: Path) -> set[str]:
    """The folders of a table. An automounter's entry stands there even while its disk is away."""
    try:
        rows = [line.split() for line in os.fsdecode(table.read_bytes()).splitlines()]
    except OSError:
        return set()
    return {
        re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), row[1]).rstrip("/")
        for row in rows
        if len(row) > 1 and not row[0].startswith("#") and row[2:3] != ["autofs"]
    }
