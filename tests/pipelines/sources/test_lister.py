import os
import shutil
import subprocess
import sys
import unicodedata
from fnmatch import fnmatchcase
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.pipelines.sources import list_sources, mounts
from drumbeam.pipelines.sources.pattern import Pattern
from tests.object_store import s3_bucket, s3_server  # noqa: F401

LATIN = os.fsdecode(b"caf\xe9.mp3")


@pytest.fixture
def music(tmp_path):
    return tmp_path / "music"


def make(folder, *names, data=b"sound"):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def found(root, *sources, **options):
    listing = list_sources(sources or [root], **options)
    return [info.path[len(str(root)) + 1 :] for info in listing.files]


def causes(listing):
    return {os.path.basename(problem.path): problem.cause for problem in listing.problems}


def test_a_folder_gives_its_music_and_nothing_else(music):
    wanted = ["...And Justice/1.MP3", ".38 Special/a.flac", "[live] 100% #1.ogg", LATIN]
    wanted += ["clip.mp4", "new\nline.wav", "太鼓/ドラム.m4a"]
    make(music, *wanted, "cover.jpg", "a.cue", "._a.mp3", "a.m3u", "README", ".DS_Store")
    make(music, "@eaDir/a.mp3", ".Trash-1000/files/a.mp3", "out/song/drums.wav")
    make(music, "track01", "x.dat", "coming.mp3.part", data=b"fLaC\0\0\0\x22")
    listing = list_sources([music], exclude=[music / "out"])
    assert found(music, exclude=[music / "out"]) == sorted([*wanted, "track01", "x.dat"])
    assert listing.problems == []
    assert {os.path.basename(path) for path in listing.passed_over} == {"README", "coming.mp3.part"}
    status = os.stat(listing.files[0].path)
    assert listing.files[0][1:] == (status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def test_what_is_neither_music_nor_a_companion_gets_a_word(music):
    make(music, "a.mp3", "b.zip", "c/d.ZIP", "e.xm", "cover.jpg", "a.wvc", ".stignore")
    listing = list_sources([music])
    assert listing.problems == []
    assert [text.split(": passed over")[0] for text in listing.passed_over_warnings()] == [
        f"{music}/b.zip and 1 more like it",
        f"{music}/e.xm",
    ]


def test_files_named_outright(music):
    make(music, "a.odd", "cover.jpg", "._a.mp3", "[x].mp3", "x.mp3")
    assert found(music, *music.iterdir()) == ["[x].mp3", "a.odd", "x.mp3"]
    assert found(music, music / "[x].mp3") == ["[x].mp3"]
    assert found(music, (music / "[x].mp3").as_uri()) == ["[x].mp3"]


def test_links_loop_and_repeat_but_a_file_is_listed_once(music, tmp_path):
    make(music, "z/song.mp3")
    make(tmp_path, "elsewhere/far.mp3", "beside.mp3")
    links = {"a": "z", "b.mp3": "z/song.mp3", "z/loop": "..", "up": "..", "self": "self"}
    links |= {"far": "../elsewhere", "far again": "../elsewhere"}
    for name, target in links.items():
        (music / name).symlink_to(target)
    os.link(music / "z/song.mp3", music / "hard.mp3")
    expected = ["far/far.mp3", "hard.mp3", "z/song.mp3"]
    assert found(music) == expected
    assert found(music, music / "b.mp3", music / "z", music, music / "**/*.mp3") == expected


def test_pipes_and_devices_are_never_opened(music):
    make(music, "a.mp3")
    for name in ("pipe.wav", "pipe", "pipe.txt"):
        os.mkfifo(music / name)
    listing = list_sources([music, music / "pipe.txt", os.devnull])
    assert len(listing.files) == 1
    assert causes(listing).keys() == {"pipe.wav", "pipe.txt", "null"}


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*.mp3", ["a.mp3"]),
        ("*", ["[live]/b.mp3", "[live]/cd/c.flac", "a.mp3", "l/d.mp3"]),
        ("**/*.mp3", ["[live]/b.mp3", "a.mp3", "l/d.mp3"]),
        ("[live]/*.mp3", ["[live]/b.mp3"]),
        ("[lm]/?.mp3", ["l/d.mp3"]),
        ("*/cd", ["[live]/cd/c.flac"]),
        ("*.wav", []),
    ],
)
def test_globs(music, pattern, expected):
    make(music, "a.mp3", "a.jpg", "[live]/b.mp3", "[live]/cd/c.flac", "l/d.mp3")
    assert found(music, music / pattern) == expected


@given(
    st.lists(st.sampled_from(["a", "b", "*", "**", "?b"]), max_size=4),
    st.lists(st.sampled_from(["a", "b", "ab"]), min_size=1, max_size=4),
)
def test_a_pattern_matches_as_backtracking_would(parts, names):
    def slow(parts, names):
        if parts and parts[0] == "**":
            return any(slow(parts[1:], names[skip:]) for skip in range(len(names) + 1))
        return not parts or bool(
            names and fnmatchcase(names[0], parts[0]) and slow(parts[1:], names[1:])
        )

    assert Pattern.of([tuple(parts)]).matches("/".join(names)) == slow(parts, names)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_playlists_as_players_write_them(music, encoding):
    decomposed = unicodedata.normalize("NFD", "Beyoncé.mp3")
    wanted = ["#1.mp3", "100%25.mp3", decomposed, "album/c.mp3", "cd 1/b.mp3", "ü #2.mp3"]
    make(music, *wanted, "unlisted.mp3")
    lines = ["#EXTM3U", "#EXTINF:1,Déjà vu", "", "../100%25.mp3", "..\\cd 1\\b.mp3", "../#1.mp3"]
    lines += [f"file://{quote(str(music / 'ü #2.mp3'))}", f"  {music}/album ", "../Beyoncé.mp3"]
    lines += ["list.m3u", "gone.mp3", "http://127.0.0.1/stream"]
    make(music, "lists/list.m3u", data="\r\n".join(lines).encode(encoding))
    assert found(music, music / "lists/list.m3u") == wanted
    assert causes(list_sources([music / "lists/list.m3u"])).keys() == {"gone.mp3", "stream"}


def test_a_list_from_find(music, tmp_path, monkeypatch):
    make(music, LATIN, "太鼓.mp3", "space .mp3")
    make(tmp_path, "list.txt", data=b"\n".join(b"./" + name for name in os.listdir(bytes(music))))
    monkeypatch.chdir(music)
    assert found(music, tmp_path / "list.txt") == [LATIN, "space .mp3", "太鼓.mp3"]


def test_a_list_in_an_ascii_locale(music):
    make(music, "太鼓.mp3")
    make(music, "list.m3u", data="太鼓.mp3\ngoné.mp3".encode("utf-16"))
    script = "from drumbeam.pipelines.sources import list_sources\n"
    script += "listing = list_sources(['list.m3u'])\n"
    script += "assert len(listing.files) == len(listing.problems) == 1"
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-c", script], cwd=music, env=plain, check=True)


def test_sources_that_give_nothing_say_why(music):
    make(music, "covers/a.jpg", "notes.txt")
    make(music, "binary.m3u", data=bytes(range(256)))
    listing = list_sources([music / name for name in ("covers", "no", "notes.txt", "binary.m3u")])
    assert causes(listing) == {
        "covers": "the folder holds no music",
        "no": "there is no such file or folder",
        "notes.txt": "the list names no file that exists",
        "binary.m3u": "the list can't be read (this is not a text file; "
        "save it as plain text in UTF-8)",
    }


def test_only_what_was_seen_can_be_gone(music, tmp_path, monkeypatch):
    make(music, "a.mp3", "locked/b.mp3", "still.odd")
    for name in ("usb disk", "emptied"):
        (music / name).mkdir()
    (music / "nas").symlink_to(tmp_path / "away")
    (tmp_path / "unmounted").mkdir()
    (tmp_path / "fstab").write_text(f"# disks\nLABEL=x {music}/usb\\040disk ext4 defaults\n")
    monkeypatch.setattr(mounts, "CONFIGURED", tmp_path / "fstab")
    scandir = os.scandir

    def refusing(path):  # Permissions don't stop root, which CI may be.
        if path.endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refusing)
        listing = list_sources([music, tmp_path / "unmounted", tmp_path / "missing"])
    assert causes(listing).keys() == {"locked", "usb disk", "nas", "unmounted", "missing"}
    gone = ["music/x.mp3", "music/emptied/x.mp3", "music/album/x.mp3"]
    kept = ["music/locked/x.mp3", "music/usb disk/x.mp3", "music/nas/x.mp3", "music/still.odd"]
    kept += ["unmounted/x.mp3", "missing/x.mp3", "music2/x.mp3"]
    assert [name for name in gone + kept if listing.is_gone(str(tmp_path / name))] == gone


def test_globs_and_lists_vouch_only_for_their_own(music):
    make(music, "a/1.mp3", "b/2.mp3")
    by_glob = list_sources([music / "*/*.mp3"])
    assert by_glob.is_gone(f"{music}/c/3.mp3")
    assert not by_glob.is_gone(f"{music}/c/3.flac")
    make(music, "list.txt", data=b"a/1.mp3\na/deleted.mp3\nb/2.mp3\naway/3.mp3")
    by_list = list_sources([music / "list.txt"])
    assert by_list.is_gone(f"{music}/a/deleted.mp3")
    assert by_list.is_gone(f"{music}/c/dropped.mp3")
    assert not by_list.is_gone(f"{music}/away/3.mp3")
    shutil.rmtree(music / "a")
    assert not list_sources([music / "a/1.mp3"]).is_gone(f"{music}/a/1.mp3")


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        (["."], ["a/song.mp3", "b/song.mp3"]),
        (["a"], ["song.mp3"]),
        (["a", "b"], ["a/song.mp3", "b/song.mp3"]),
        (["a/song.mp3"], ["a/song.mp3"]),
        (["{music}/a/song.mp3"], ["song.mp3"]),
        (["{music}/*/song.mp3"], ["a/song.mp3", "b/song.mp3"]),
    ],
)
def test_relative_paths(music, monkeypatch, sources, expected):
    make(music, "a/song.mp3", "b/song.mp3")
    monkeypatch.chdir(music)
    listing = list_sources([source.format(music=music) for source in sources])
    assert list(listing.relative_paths()) == expected


def test_an_object_store_with_several_pages_of_keys(s3_bucket):  # noqa: F811
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.s3.models import s3_backends

    many = [f"music/many/{number:04}.mp3" for number in range(1005)]
    keys = dict.fromkeys([*many, "music/[live] #1 100%.mp3", "music/a.jpg", "music/dir/"], b"x")
    keys |= {"music/out/drums.wav": b"x", "music2/b.mp3": b"x"}
    keys |= {"music/a.cue": b"x", "music/a.zip": b"x", "music/Podcasts/a.mp3": b"x"}
    keys["lists/l.m3u"] = b"../music2/b.mp3\n../music/[live] #1 100%.mp3"
    for key, data in keys.items():
        s3_backends[DEFAULT_ACCOUNT_ID]["aws"].put_object(s3_bucket[5:], key, data)
    live = "music/[live] #1 100%.mp3"
    sources = [f"{s3_bucket}/{name}" for name in ("music/", live, "none")]
    listing = list_sources(sources, exclude=[f"{s3_bucket}/music/out"], exclude_globs=["Pod*"])
    assert (listing.passed_over, [*listing.sheets]) == (
        {f"{s3_bucket}/music/a.zip"},
        [f"{s3_bucket}/music"],
    )
    assert [info.path for info in listing.files] == [f"{s3_bucket}/{key}" for key in [live, *many]]
    assert causes(listing).keys() == {"none"}
    assert next(listing.relative_paths()) == "[live] #1 100%.mp3"
    assert listing.is_gone(f"{s3_bucket}/music/x.mp3")
    assert not listing.is_gone(f"{s3_bucket}/none/x.mp3")
    assert found(s3_bucket, f"{s3_bucket}/music2/*.mp3") == ["music2/b.mp3"]
    assert found(s3_bucket, f"{s3_bucket}/lists/l.m3u") == [live, "music2/b.mp3"]


@pytest.mark.parametrize(
    ("glob", "left_out"),
    [
        ("*.m4b", ["book.m4b"]),
        ("Podcasts", ["Podcasts/a.mp3", "x/Podcasts/b.mp3"]),
        ("Podcasts/", ["Podcasts/a.mp3", "x/Podcasts/b.mp3"]),
        ("**/Podcasts/**", ["Podcasts/a.mp3", "x/Podcasts/b.mp3"]),
        ("x/*", ["x/Podcasts/b.mp3", "x/[live]/c.mp3"]),
        ("./Podcasts", ["Podcasts/a.mp3"]),
        ("{music}/*/Podcasts", ["x/Podcasts/b.mp3"]),
        ("[live]", ["x/[live]/c.mp3"]),
        ("{music.parent.name}", []),
    ],
)
def test_excluded_globs(music, monkeypatch, glob, left_out):
    names = ["Podcasts/a.mp3", "book.m4b", "song.mp3", "x/Podcasts/b.mp3", "x/[live]/c.mp3"]
    make(music, *names)
    make(music, "all.txt", data="\n".join(names).encode())
    monkeypatch.chdir(music)
    kept = [name for name in names if name not in left_out]
    for sources in ([music], ["all.txt"], names):
        assert found(music, *sources, exclude_globs=[glob.format(music=music)]) == kept
