"""What a worker is to do with one file."""

from typing import TYPE_CHECKING, NamedTuple

from ...models.storage import FileInfo

if TYPE_CHECKING:
    from ...models.separation.stem_folder import StemTarget


class Task(NamedTuple):
    file: FileInfo
    needs_row: bool
    has_good_row: bool
    """Whether the file, as it is now, has an `ok` row, which no failure may replace."""
    stems: "StemTarget | None" = None
    needs_features: bool = False

    @property
    def path(self) -> str:
        return self.file.path

    @property
    def size(self) -> int:
        return self.file.size
