"""The names that downloads are offered under."""

import re
from urllib.parse import quote

_LONGEST_NAME_BYTES = 200


def attachment(name: str, ending: str) -> dict[str, str]:
    """A header that offers a file name made from a tag, which may hold anything."""
    printable = "".join(character if character.isprintable() else " " for character in name)
    stem = re.sub(r'[\\/:*?"<>|]', "_", printable).encode()[:_LONGEST_NAME_BYTES]
    file_name = (stem.decode(errors="ignore").strip(" .") or "track") + ending
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(file_name, safe='')}"}
