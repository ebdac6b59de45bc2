import subprocess
import sys

import pytest

from drumbeam.pipelines.commands.cli import COMMANDS, main

HEAVY = ("apache_beam", "distributed", "torch", "matplotlib")


def modules_after(*commands):
    script = f"""
import contextlib, sys
from drumbeam.pipelines.commands.cli import main
for words in {commands!r}:
    with contextlib.suppress(SystemExit):
        main(words)
print(*sys.modules, file=sys.stderr)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return done.stdout, set(done.stderr.split())


def test_help_lists_every_command_and_imports_no_library():
    text, modules = modules_after(["--help"])
    assert all(name in text for name in COMMANDS)
    assert "numpy" not in modules


def test_every_command_has_help_that_needs_no_heavy_library():
    text, modules = modules_after(*([name, "--help"] for name in COMMANDS))
    assert all(f"usage: drumbeam {name}" in text for name in COMMANDS)
    assert not modules.intersection(HEAVY)


@pytest.mark.parametrize("words", [[], ["dance"], ["status", "catalogue", "--colour"]])
def test_a_wrong_call_exits_with_2(words, capsys):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert stop.value.code == 2
    assert "usage:" in capsys.readouterr().err
