"""Beam's options for object stores, for the commands that read a catalogue and run no job."""

from collections.abc import Sequence
from typing import Any

from ...models.io.file_systems import storage_option_groups
from ..running.options import RunOptions


def without_storage_flags(
    words: Sequence[str], unknown: Sequence[str]
) -> tuple[list[str], dict[str, Any]]:
    """A command's own words, and the storage options among those that it finds `unknown`."""
    from apache_beam.options.pipeline_options import _BeamArgumentParser

    parser = _BeamArgumentParser(add_help=False)
    for group in storage_option_groups():
        group._add_argparse_args(parser)
    own, flags = [], []
    remaining = iter(words)
    for word in remaining:
        name, equals, _ = word.partition("=")
        if word in unknown and (action := parser._option_string_actions.get(name)):
            value = None if equals or action.nargs == 0 else next(remaining, None)
            flags += [word] if value is None else [word, value]
        else:
            own.append(word)
    return own, RunOptions(beam_options=tuple(flags)).storage_options()
