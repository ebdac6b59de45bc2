"""Libraries that move, and disks that are away."""

import os
import re
import shutil

import pytest

from drumbeam.models.catalogue.writer import write_rows
from drumbeam.pipelines.commands.cli import main
from drumbeam.pipelines.sources import mounts


def catalogued(collection, **counts):
    """So many files in each folder, with rows but no sound, which a rerun never opens."""
    rows = []
    for folder, count in counts.items():
        (collection.music / folder).mkdir(parents=True, exist_ok=True)
        for number in range(count):
            (path := collection.music / folder / f"{number}.mp3").write_bytes(b"x")
            rows.append({"source": str(path), "size": 1, "mtime_ns": path.stat().st_mtime_ns})
    write_rows(collection.catalogue, rows)


def unmount(collection, folder, *, leaves_folder=True):
    away = collection.music.parent / "away"
    (collection.music / folder).rename(away)
    if leaves_folder:
        (collection.music / folder).mkdir()
    return away


@pytest.mark.parametrize(
    ("local", "shared", "leaves_folder", "held"),
    [
        (30, 2, True, True),
        (30, 1, True, False),
        (1, 3, False, True),
        (30, 12, False, True),
        (400, 50, False, True),
        (100, 12, False, False),
        (3, 2, False, False),
    ],
)
def test_an_emptied_folder_or_many_files_are_held_back(
    collection, local, shared, leaves_folder, held
):
    catalogued(collection, local=local + 1, nas=shared)
    unmount(collection, "nas", leaves_folder=leaves_folder)
    (collection.music / "local/0.mp3").unlink()
    planned = collection.index(prune=True, dry_run=True).planned
    report = collection.index(prune=True)
    assert (report.held, report.exit_code) == ((shared, 3) if held else (0, 0))
    assert len(planned) == report.pruned == 1 + shared - report.held
    assert len(collection.table()) == local + report.held


def test_files_that_go_from_every_folder_at_once_are_held_until_the_advice_is_taken(
    collection, capsys
):
    catalogued(collection, a=6, b=6)
    for path in collection.music.glob("*/[1-5].mp3"):
        path.unlink()
    call = ["index", str(collection.music), "--out", str(collection.catalogue), "--prune"]
    assert main(call) == 3 and len(collection.table()) == 12
    assert main([*call, *re.findall(r"again with (--[\w-]+)", capsys.readouterr().err)]) == 0
    assert collection.rows().keys() == {"a/0.mp3", "b/0.mp3"}


def test_a_list_that_was_made_while_the_share_was_away(collection):
    catalogued(collection, a=1, b=1, nas=2)
    unmount(collection, "nas")
    (collection.music / "all.txt").write_text("a/0.mp3\nb/0.mp3")
    assert collection.index("all.txt", prune=True).held == 2


def test_music_that_lands_in_the_mount_point_is_no_sign_of_the_share_on_any_night(collection):
    catalogued(collection, local=30, nas=3)
    share = unmount(collection, "nas")
    collection.add("nas/download.wav")
    assert collection.index().gone == 3
    for _ in range(2):
        report = collection.index(prune=True)
        assert (report.held, report.away) == (3, (str(collection.music / "nas"),))
    shutil.rmtree(collection.music / "nas")
    share.rename(collection.music / "nas")
    (collection.music / "nas/0.mp3").unlink()
    assert collection.index(prune=True).pruned == 2
    assert {path.parent.name for path in collection.stored_files()} == {"tracks"}


def test_a_mount_point_is_remembered_though_it_vanishes_with_its_disk(collection, monkeypatch):
    catalogued(collection, local=30, usb=1)
    monkeypatch.setattr(mounts, "MOUNTED", table := collection.music.parent / "mounts")
    table.write_text(f"/dev/sdb1 {collection.music}/usb exfat rw 0 0")
    collection.index()
    unmount(collection, "usb", leaves_folder=False)
    table.write_text(f"systemd-1 {collection.music}/usb autofs rw 0 0")
    assert [collection.index(prune=True).held for _ in range(2)] == [1, 1]
    assert collection.index(force_prune=True).pruned == 1
    assert {path.parent.name for path in collection.stored_files()} == {"tracks"}


def test_an_album_that_is_ripped_again_is_pruned_as_usual(collection):
    catalogued(collection, other=1, album=3)
    for number in range(3):
        (collection.music / f"album/{number}.mp3").unlink()
        collection.add(f"album/{number}.wav").write_text("no matter")
    assert collection.index(prune=True).pruned == 3


def test_a_missing_source_loses_its_rows_only_by_force(collection):
    catalogued(collection, here=1, old=2, elsewhere=1)
    for folder in ("old", "elsewhere"):
        shutil.rmtree(collection.music / folder)
    assert collection.index("here", "old", prune=True).pruned == 0
    assert collection.index("here", "old", force_prune=True).pruned == 2
    assert collection.rows().keys() == {"here/0.mp3", "elsewhere/0.mp3"}


def test_excluded_files_lose_their_rows_only_by_force(collection):
    catalogued(collection, here=1, Podcasts=2)
    (collection.music / "Podcasts/0.mp3").unlink()
    report = collection.index(exclude="Podcasts", prune=True)
    assert (report.files, report.pruned, report.out_of_sight, report.exit_code) == (1, 0, 2, 0)
    assert collection.index(exclude=["Pod*"], force_prune=True).pruned == 2


@pytest.fixture
def library(collection, decoded):
    for number, name in enumerate(["a/1.wav", "a/2.wav", "b/3.wav", "b/4.wav"]):
        collection.add(f"old/{name}", number)
    collection.add("old/b/bad.wav").write_text("no sound")
    collection.index("old")
    decoded.clear()
    return collection


@pytest.mark.parametrize("prune", [False, True])
def test_a_library_that_moves_keeps_one_row_for_each_track(library, decoded, prune):
    names = {name.replace("old", "new") for name in library.rows()}
    (library.music / "old").rename(library.music / "new")
    (library.music / "new/a/1.wav").unlink()
    report = library.index("new", prune=prune)
    assert (report.moved, report.pruned + report.gone, decoded) == (4, 1, [])
    assert library.rows().keys() == names - {"new/a/1.wav"} | (set() if prune else {"old/a/1.wav"})


def test_a_copy_is_no_move_and_a_few_copies_take_no_rows_from_a_disk_that_is_away(library):
    shutil.copytree(library.music / "old/a", library.music / "copy")
    assert library.index("copy", prune=True).moved == 0
    (library.music / "old").rename(library.music / "new")
    report = library.index("new/a", prune=True)
    assert (report.moved, report.held, len(library.rows())) == (0, 2, 9)
    # The rest turns up, so it was a move after all.
    assert library.index("new").moved == 5
    assert {name.split(os.sep)[0] for name in library.rows()} == {"new", "copy"}
