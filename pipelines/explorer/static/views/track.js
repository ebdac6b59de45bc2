// One track: its hits in time, its groove and its neighbours.

import { get, latest, request, url } from "../app/api.js";
import { h, show } from "../app/dom.js";
import { capitalized, clock, count, number, percent, styleName, tempo } from "../app/format.js";
import { parameters, setParameters, setTitle } from "../app/router.js";
import { Beat } from "../sound/beat.js";
import { followPlayer, player } from "../sound/player.js";
import { breakButtons } from "../widgets/breaks.js";
import { card, segmented } from "../widgets/controls.js";
import { grooveInWords } from "../widgets/groove.js";
import { icon } from "../widgets/icons.js";
import { COMPARISONS, matchList } from "../widgets/matches.js";
import { banner, fileProblem, message, notify, problem } from "../widgets/messages.js";
import { largePattern } from "../widgets/pattern.js";
import { playButton } from "../widgets/play-button.js";
import { firstFrom } from "../widgets/timeline-drawing.js";
import { timeline } from "../widgets/timeline.js";

const NEIGHBOURS = 8;

/** The server makes the file first, so that a wait or a failure shows here and not in a download. */
function downloadButton(track, file, label) {
  const href = `/api/tracks/${track.track_id}/download/${file}`;
  async function onclick() {
    notify("Preparing the download…", { working: true });
    try {
      await (await request(href, { headers: { range: "bytes=0-0" } })).arrayBuffer();
      notify(null);
      h("a", { href, download: true }).click();
    } catch (error) {
      notify(error.message);
    }
  }
  const disabled = file.endsWith(".mid") ? !track.hits?.length : track.file === "missing";
  return h("button.button", { onclick, disabled, "aria-label": `Download ${label}` }, icon("download"), label);
}

function heading(track) {
  const fact = (label, value, title) => value && h("div", { title }, h("dt.label", {}, label), h("dd", {}, value));
  const sure = (confidence) => confidence !== null && `${percent(confidence)} sure`;
  return h(
    "header.track-heading",
    {},
    playButton(track, { class: "play solid main", disabled: track.file === "missing" }),
    h(
      "div.about",
      {},
      h("h1", { dir: "auto", title: track.source }, track.name),
      h("p.byline", {}, [track.artist, track.album, track.genre].filter(Boolean).map((tag) => h("bdi", {}, tag))),
    ),
    h(
      "dl.facts",
      {},
      fact("BPM", tempo(track.bpm), sure(track.bpm_confidence)),
      fact("Bar", track.beats_per_bar && count(track.beats_per_bar, "beat")),
      fact("Drum style", track.style && styleName(track.style), sure(track.style_confidence)),
      track.has_drums ? fact("Hits", number(track.hits?.length ?? 0)) : fact("Drums", "None"),
      fact("Length", clock(track.duration_s)),
    ),
  );
}

/** The cell of the main pattern that is sounding, or null. */
function stepNow({ track_id, beats, downbeats }, cells) {
  if (!player.playing || !player.holds(track_id)) return null;
  const time = player.position + 0.02;
  const [beat, bar] = [firstFrom(beats, time) - 1, firstFrom(downbeats, time) - 1];
  if (bar < 0 || beat + 1 >= beats.length) return null;
  const passed = (time - beats[beat]) / (beats[beat + 1] - beats[beat]);
  return Math.floor((beat - firstFrom(beats, downbeats[bar] - 0.01) + passed) * cells);
}

function patternCard(track, signal) {
  if (!track.grid) return card("Main pattern", null, message("steps", "No steady pattern", "The hits fall into no whole bars."));
  const pattern = largePattern(track.grid);
  followPlayer(() => pattern.mark(stepNow(track, track.grid.kick[0].length)), signal);
  const href = url("/search", Beat.ofGrid(track.grid, track.bpm).parameters());
  return card("Main pattern", h("a.button", { href }, icon("steps"), "Edit and search"), pattern);
}

function neighboursCard(track, signal) {
  const list = matchList(signal);
  const search = () => list.search({ track: track.track_id, by: parameters().by, n: NEIGHBOURS });
  if (track.rhythm_vector) search();
  else list.say(message("search", "Nothing to compare", "The drums play too little to be compared."));
  const by = segmented("Compare by", COMPARISONS, parameters().by ?? "both", (value) => {
    setParameters({ by: value });
    search();
  });
  return card("Nearest tracks", track.rhythm_vector && by, list);
}

function page(track, signal) {
  const lanes = timeline(track, signal);
  const downloads = [["drums.mid", "MIDI"], ["drums.wav", "Drums"], ["rest.wav", "Rest"]];
  lanes.querySelector(".card-tools").prepend(...downloads.map((each) => downloadButton(track, ...each)));
  if (track.has_drums && track.breaks) lanes.append(breakButtons(track, signal));
  const banners = h("div.banners", {}, [fileProblem(track), ...(track.warnings ?? [])].map((text) => text && banner(capitalized(text))));
  if (track.file !== "missing") {
    if (!player.playing) player.cue(track);
    get(`/tracks/${track.track_id}/waveform`, {}, signal).then(lanes.setWaveform, (error) => banners.append(banner(error.message)));
  }
  const groove = () => card("Groove", track.fills && h("span.faint", {}, count(track.fills.length, "fill")), grooveInWords(track));
  const drums = track.has_drums
    ? h("div.columns", {}, h("div.stack", {}, patternCard(track, signal), groove()), neighboursCard(track, signal))
    : h("div.card", {}, message("steps", "No drums in this track", "It has no pattern or groove, and stays out of searches."));
  return h("div.page", {}, heading(track), banners, lanes, drums);
}

export function trackView({ root, signal, id }) {
  latest(signal, {
    busy: root,
    onerror: (error) => show(root, problem(error)),
    onanswer: (track) => {
      setTitle(track.name);
      show(root, page(track, signal));
    },
  })(`/tracks/${id}`);
}
