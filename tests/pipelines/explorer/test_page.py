"""The page's flows, in Chromium. Every test also fails on an error in the console."""

import io
import re
import time

import numpy as np
import pytest
import soundfile

from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.io.midi import midi_bytes
from tests import synth, takes
from tests.explorer import CHROMIUM, MAX_UPLOAD_BYTES, chromium, serving

if CHROMIUM is None:
    pytest.skip("needs Chromium: apt-get install chromium", allow_module_level=True)
expect = pytest.importorskip("playwright.sync_api", reason="needs Playwright").expect
expect.set_options(timeout=60_000)

RATE_HZ = 44_100

LOG_STARTS = """
window.starts = [];
const { start } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (time) {
  starts.push(time);
  if (time + this.buffer.duration >= window.seconds) document.body.dataset.recorded = "all";
  start.call(this, time);
};
"""
RENDER_ON_DEMAND = """
window.AudioContext = class extends OfflineAudioContext {
  constructor({ sampleRate }) {
    super(2, seconds * sampleRate, sampleRate);
    window.recorder = this;
    // Its clock stands still, and the page schedules only 2 s beyond what is heard.
    this.outputLatency = 2 - seconds;
  }
  resume() {}
};
"""
DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def context(music, tmp_path_factory):
    hits, rng = takes.hits_of("k.h.s.h.h.k.s.h.", 150, 8), np.random.default_rng(0)
    take = takes.sequenced(list(map(takes.table(rng), hits.drums)), hits.times_s, rng)
    microphone = synth.write(
        tmp_path_factory.mktemp("take") / "a.wav", takes.recorded(take, rng, [])
    )
    with serving(music.catalogue) as address, chromium(microphone) as browser:
        yield browser.new_context(base_url=address, viewport={"width": 1360, "height": 860})


@pytest.fixture
def errors():
    return []


@pytest.fixture
def page(context, errors):
    page = context.new_page()
    page.set_default_timeout(60_000)
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert errors == []


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def titles(page):
    return page.locator("[data-track] .title")


def record(page, seconds):
    """Make the page play into a context that renders on demand, to check it to the sample."""
    page.add_init_script(f"window.seconds = {seconds}; {LOG_STARTS} {RENDER_ON_DEMAND}")


def recorded(page):
    """The left channel of what the page played, from its first sample on."""
    expect(page.locator("body")).to_have_attribute("data-recorded", "all")
    samples = page.evaluate(
        "async () => (await recorder.startRendering()).getChannelData(0).join()"
    )
    return np.array(samples.split(","), float)[round(page.evaluate("starts[0]") * RATE_HZ) :]


def served(page, track, part):
    data = page.request.get(f"/api/tracks/{track}/audio/{part}.wav").body()
    return soundfile.read(io.BytesIO(data))[0][:, 0]


def test_the_table_is_searched_sorted_and_filtered_and_its_address_keeps_it_so(page, music):
    page.goto("/")
    expect(titles(page)).to_have_count(5)
    page.keyboard.press("/")
    page.keyboard.type("bjork")
    expect(titles(page)).to_have_text(["Granite"])
    button(page, "Clear the filters").click()
    page.get_by_role("radio", name="Swung").check()
    expect(titles(page)).to_have_text(["Slow Train"])
    page.get_by_role("radio", name="Any").check()
    page.get_by_role("switch", name="Has a drum break").click()
    expect(titles(page)).to_have_text(["Granite"])
    page.get_by_role("switch", name="Has a drum break").click()
    button(page, "Dance 1").click()
    expect(titles(page)).to_have_text(["basement"])
    button(page, "Dance 1").click()

    page.get_by_title("120–124 BPM").drag_to(page.get_by_title("125–129 BPM"))
    button(page, "BPM").click()
    page.get_by_role("button", name="BPM ↑").click()
    expected = ["basement", music.markup, "Granite"]
    expect(titles(page)).to_have_text(expected)
    page.reload()
    expect(titles(page)).to_have_text(expected)
    expect(page.get_by_label("Highest tempo")).to_have_value("129")


def test_a_track_is_found_played_and_left_by_keyboard(page, music):
    page.goto("/?style=rock")
    expect(titles(page)).to_have_count(2)
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("Granite")
    expect(page.locator(".descriptors")).to_contain_text("Firm on 2 and 4")
    expect(page.get_by_role("img", name="Snare on steps 5, 13")).to_be_visible()
    expect(page.locator(".match .reason").first).to_contain_text("Same kick")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".elapsed")).to_have_text("0:05")
    head = page.locator(".detail + .play-head")
    before = head.get_attribute("style")
    page.keyboard.press("Space")
    expect(head).not_to_have_attribute("style", before)
    page.keyboard.press("d")
    expect(page.get_by_role("radio", name="Drums")).to_be_checked()
    expect(page.locator(".elapsed")).to_have_text("0:00")
    expect(button(page, "Play")).to_be_visible()
    page.keyboard.press("?")
    expect(page.get_by_role("dialog", name="Keys")).to_be_visible()
    page.keyboard.press("Escape")
    page.go_back()
    expect(titles(page)).to_have_count(2)


@pytest.mark.parametrize(
    ("part", "level_db", "of_mix", "of_drums"),
    [("Drums", 0, 0, 1), ("Rest", 0, 1, -1), ("Mix", -20, 1, -0.9)],
)
def test_what_is_heard_after_a_seek(page, music, part, level_db, of_mix, of_drums):
    record(page, 2)
    page.goto(f"/tracks/{music.ids['rock']}")
    page.get_by_label("Drum level", exact=True).fill(str(level_db))
    page.get_by_role("radio", name=part).check()
    page.get_by_label("Position").fill("3")
    button(page, "Play").click()
    heard = recorded(page)
    mix, drums = (served(page, music.ids["rock"], name) for name in ("mix", "drums"))
    expected = (of_mix * mix + of_drums * drums)[3 * RATE_HZ :][: len(heard)]
    assert np.abs(expected).max() > 0.01
    assert np.abs(heard - expected)[100:].max() < 1e-3


def test_a_break_loops_in_whole_bars_with_clicks_on_its_beats(page, music):
    record(page, 3)
    page.goto(f"/tracks/{music.ids['rock']}")
    button(page, "Click").click()
    page.get_by_role("button", name="1 bar").click()
    heard = recorded(page)
    start, stop = np.rint((music.rock.beats_s[[4, 8]] - 0.015) * RATE_HZ).astype(int)
    bar = served(page, music.ids["rock"], "mix")[start:stop]
    clicking = np.abs(heard - np.resize(bar, len(heard))) > 0.01
    clicking[:100] = clicking[len(bar) - 100 : len(bar) + 100] = False
    times_s = np.flatnonzero(clicking) / RATE_HZ
    onsets_s = times_s[np.diff(times_s, prepend=-1) > 0.1]
    assert onsets_s == pytest.approx(0.015 + np.arange(6) / 2, abs=0.002)


def test_downloads(page, music):
    page.goto(f"/tracks/{music.ids['rock']}")
    for label, name, start in (("MIDI", "drums.mid", b"MThd"), ("Rest", "rest.wav", b"RIFF")):
        offered, data = downloaded(page, button(page, f"Download {label}"))
        assert (offered, data[:4]) == (f"Granite - {name}", start)


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def test_what_the_filters_show_is_downloaded_and_so_is_a_break(page, music):
    page.goto("/?bpm_min=100&sort=name&order=desc")
    name, data = downloaded(page, page.get_by_role("link", name="3 tracks as a playlist"))
    paths = [line for line in data.decode().splitlines() if not line.startswith("#")]
    assert (name, len(paths), paths[0]) == ("catalogue.m3u8", 3, music.rows["rock"]["source"])
    page.get_by_role("switch", name="Has a drum break").click()
    name, data = downloaded(page, page.get_by_role("link", name="1 track as CSV"))
    assert (name, len(data.splitlines())) == ("catalogue.csv", 2)
    titles(page).click()
    name, data = downloaded(page, button(page, "Download break 1 as a loop"))
    assert name == "Granite - break 1 - 120 bpm.wav"
    assert soundfile.info(io.BytesIO(data)).frames == 2 * RATE_HZ


def test_a_cue_sheets_track_plays_from_its_start_and_has_lanes_for_articulations(page, album):
    record(page, 1)
    lanes = page.locator(".lane-names .drum-name")
    with serving(album.catalogue) as address:
        page.goto(f"{address}/tracks/{album.ids['first']}")
        expect(lanes).to_have_text(["Kick", "Snare", "Hi-hat", "Tom", "Cymbal"])
        expect(page.locator(".matches .banner")).to_contain_text("Other models analyzed 1 track")
        page.goto(f"{address}/tracks/{album.ids['second']}")
        expect(lanes).to_have_text(["Kick", "Clap", "Closed hat", "Open hat", "Tom", "Cymbal"])
        expect(page.locator(".track-heading")).to_contain_text("at 0:02 in album.flac")
        expect(page.locator("[data-waveform=ready]")).to_be_visible()
        button(page, "Play").click()
        heard = recorded(page)
        page.goto("about:blank")
    assert np.abs(heard - album.second[: len(heard), 0])[100:].max() < 1e-3


def test_a_row_of_the_sequencer_is_free_silent_or_an_articulation(page):
    page.goto("/search?pattern=snare:....x.......x...")
    expect(page.locator(".asked")).to_have_text("Finds this snare. Empty rows may play anything.")
    expect(page.locator(".match .reason").first).to_contain_text("Same snare")
    button(page, "Ask for no tom").click()
    expect(page.locator(".match .reason").first).to_contain_text("no toms")
    button(page, "Open hat").click()
    with page.expect_response(re.compile("open.wav")) as sound:
        page.keyboard.press("Space")
    assert sound.value.ok
    page.reload()
    expect(page).to_have_url(re.compile(r"\+open%3Ax\.{15}\+tom%3A\.{16}&"))
    expect(page.locator(".asked")).to_contain_text("snare and open hat, with no tom.")


def test_a_beat_is_tapped_on_three_keys(page):
    page.goto("/search")
    button(page, "Tap").click()
    # A busy machine can't press keys in time, so each press is told when it happened.
    keyboard, began_s = page.context.new_cdp_session(page), time.time()
    hits = takes.hits_of("k.hs.hk.hs.h", 63, 3)
    for time_s, drum in zip(hits.times_s, hits.drums, strict=True):
        press = {"type": "keyDown", "key": "jkl"[drum], "timestamp": began_s + time_s}
        keyboard.send("Input.dispatchKeyEvent", press)
    page.keyboard.press("Enter")
    expect(titles(page).first).to_have_text("Slow Train")
    expect(page.locator(".asked")).to_contain_text("Your taps: this pattern, at 84 BPM")
    expect(page.get_by_role("radio", name="Triplets")).to_be_checked()
    expect(page.get_by_role("dialog")).to_have_count(0)
    button(page, "Snare, step 2").click()
    expect(page).to_have_url(re.compile(r"search\?pattern=kick"))


def test_a_beat_is_recorded_once_the_microphone_is_allowed(page):
    page.goto("/search")
    button(page, "Beatbox").click()
    expect(page.get_by_role("dialog")).to_contain_text("may not use the microphone")
    page.context.grant_permissions(["microphone"])
    button(page, "Record again").click()
    expect(page.locator("dialog .time")).to_contain_text(re.compile(r"0:(0[5-9]|[12]\d) of"))
    button(page, "Stop and search").click()
    expect(page.locator(".asked")).to_contain_text("Your recording: this pattern")
    expect(titles(page)).to_have_count(4)
    for drum, count in {"kick": 2, "snare": 2, "hihat": 4}.items():
        expect(page.locator(f".step-row.{drum} .cell[aria-pressed=true]")).to_have_count(count)


def test_the_matches_follow_the_sequencer(page):
    page.add_init_script(LOG_STARTS)
    page.goto("/search")
    expect(page.get_by_text("Click in a beat")).to_be_visible()
    button(page, "Kick, step 1").click()
    expect(titles(page)).to_have_count(4)
    for key in ["ArrowRight"] * 4 + ["ArrowDown", "Space"]:
        page.keyboard.press(key)
    expect(page).to_have_url(re.compile(r"kick%3Ax\.{15}\+snare%3A\.{4}x\.{11}&"))
    button(page, "House").click()
    expect(titles(page).first).to_have_text("basement")
    button(page, "Shuffle").click()
    expect(titles(page).first).to_have_text("Slow Train")
    page.reload()
    expect(page.get_by_role("radio", name="Triplets")).to_be_checked()
    expect(button(page, "Snare, step 4")).to_have_attribute("aria-pressed", "true")
    button(page, "Play the beat").click()
    expect(page.locator(".cell.now")).to_have_count(5)
    assert page.evaluate("starts.length") > 0


def test_a_dropped_file_is_searched_for_and_a_bad_one_explained(page, music, errors):
    page.goto("/failed")
    expect(page.get_by_text("the file is <i>DRM-protected</i>")).to_be_visible()
    expect(page.get_by_text("<b>locked.wav")).to_be_visible()
    page.evaluate(DROP, ["beat.mid", list(midi_bytes(music.rows["house"]["hits"]))])
    expect(titles(page).first).to_have_text("basement")
    expect(page.locator(".drop-zone")).to_contain_text("beat.mid")
    page.locator("input[type=file]").set_input_files(music.rows["rock"]["source"])
    expect(page.locator(".drop-zone")).to_contain_text("rock.wma")
    expect(page.get_by_role("radio", name="Sound")).to_be_visible()
    page.evaluate(DROP, ["long.wav", MAX_UPLOAD_BYTES + 1])
    expect(page.get_by_role("status")).to_contain_text("larger than 2 MB")
    assert errors == []
    page.evaluate(DROP, ["notes.txt", list(b"not music")])
    expect(page.get_by_role("status")).to_contain_text("notes.txt: ")
    assert "422" in errors.pop()


def test_the_map(page):
    page.goto("/?q=basement")
    expect(titles(page)).to_have_count(1)
    page.get_by_role("link", name="Map").click()
    expect(page.locator(".caption")).to_have_text("1 track with drums")
    page.get_by_role("application").press("ArrowRight")
    page.reload()
    expect(page.locator(".map-choice")).to_contain_text("basement")
    page.get_by_role("application").press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("basement")


def test_a_track_with_no_drums_a_moved_file_and_markup_in_tags(page, music):
    page.goto(f"/tracks/{music.ids['drumless']}")
    expect(page.get_by_text("No drums in this track")).to_be_visible()
    expect(page.locator("[data-waveform=ready]")).to_be_visible()
    page.goto(f"/tracks/{music.ids['moved']}")
    expect(page.locator(".banner")).to_contain_text("is no longer at")
    expect(button(page, "Play Slow Train")).to_be_disabled()
    titles(page).get_by_text("onerror").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(music.markup)
    expect(page.locator("main img, footer img")).to_have_count(0)


def test_an_empty_catalogue_that_fills_up(page, music, tmp_path):
    write_rows(tmp_path, [])
    with serving(tmp_path) as address:
        page.goto(address)
        expect(page.get_by_text("This catalogue has no tracks yet")).to_be_visible()
        write_rows(tmp_path, ({"source": f"/music/{n:03}.mp3"} for n in range(51)))
        button(page, "Next page").click()
        expect(titles(page)).to_have_text(["050"])
        page.goto("about:blank")


def test_every_view_fits_a_narrow_dark_window(page, music):
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    views = {
        "/": ".tracks",
        "/map": ".legend li",
        "/search?pattern=kick:x...x...x...x...": ".match",
        "/failed": ".failures",
        f"/tracks/{music.ids['markup']}": ".match",
    }
    for address, content in views.items():
        page.goto(address)
        expect(page.locator(content).first).to_be_visible()
        for part in page.locator("html, main, .top nav, footer").all():
            assert part.evaluate("part => part.scrollWidth <= part.clientWidth"), address
    expect(page.locator("html")).to_have_css("background-color", "rgb(16, 17, 20)")
    button(page, "Light or dark").click()
    page.reload()
    expect(page.locator("html")).to_have_css("background-color", "rgb(245, 244, 241)")
