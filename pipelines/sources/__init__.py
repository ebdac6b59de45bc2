"""Turn the sources of a job (files, folders, patterns, lists and URLs) into its files."""

from .lister import list_sources
from .listing import Listing, Problem

__all__ = ["Listing", "Problem", "list_sources"]
