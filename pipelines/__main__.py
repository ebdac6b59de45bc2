"""`python -m drumbeam.pipelines` is the `drumbeam` command."""

import sys

from .commands.cli import command

if __name__ == "__main__":
    sys.exit(command())
