"""`python -m drumbeam.pipelines` is the `drumbeam` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
