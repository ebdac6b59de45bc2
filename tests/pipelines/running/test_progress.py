import sys

from drumbeam.pipelines.running.progress import Progress
from drumbeam.pipelines.running.summary import Summary
from drumbeam.transforms.task import Outcome


def follow(seconds, **options):
    clock = [0]
    progress = Progress(1000, 2000.0, now=lambda: clock[0], **options)
    for clock[0] in range(1, seconds + 1):
        progress.show(clock[0], 2.0 * clock[0], 1)
    progress.close()


def test_a_log_gets_few_plain_lines(capsys):
    follow(1000, quiet=False)
    lines = capsys.readouterr().err.split("\n")
    assert lines[:2] == [
        "1,000 files to do",
        "1%: 10 of 1,000 files, 1 failed, 0:00:10 so far, 0:16:30 left",
    ]
    assert len(lines) < 12
    follow(100, quiet=True)
    assert capsys.readouterr() == ("", "")


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    follow(3, quiet=False)
    text = capsys.readouterr().err
    assert "\n" not in text
    assert "| 3 of 1,000 files, 1 failed, 0:00:03 so far, 0:16:37 left" in text


def test_the_summary():
    failures = tuple(Outcome(f"/\x1b[2J{number}.mp3", error="cut short") for number in range(25))
    summary = Summary(1200, 7200.0, 36.0, failures, workers=2)
    lines = summary.describe().split("\n")
    assert lines[0] == r"failed: /\x1b[2J0.mp3: cut short"
    assert lines[-2:] == [
        "failed: and 5 more",
        "Indexed 1,200 tracks, 2.00 hours of sound, in 0:00:36: 200 times real time with 2 workers."
        " 25 failed.",
    ]
    assert (summary.exit_code, Summary().exit_code) == (3, 0)
