// One track: its hits in time, its groove and its neighbours.

import { get, latest, url } from "../app/api.js";
import { h, show } from "../app/dom.js";
import { capitalized, clock, count, fileName, number, percent, several, styleName, tempo } from "../app/format.js";
import { parameters, setParameters, setTitle } from "../app/router.js";
import { Beat } from "../sound/beat.js";
import { followPlayer, player } from "../sound/player.js";
import { breakButtons } from "../widgets/breaks.js";
import { card, downloadButton } from "../widgets/controls.js";
import { genreText } from "../widgets/filters.js";
import { grooveInWords } from "../widgets/groove.js";
import { icon } from "../widgets/icons.js";
import { comparisons, matchList } from "../widgets/matches.js";
import { banner, fileProblem, message, problem, refreshCommand } from "../widgets/messages.js";
import { largePattern } from "../widgets/pattern.js";
import { playButton } from "../widgets/play-button.js";
import { firstFrom } from "../widgets/timeline-drawing.js";
import { timeline } from "../widgets/timeline.js";

const NEIGHBOURS = 8;

function heading(track) {
  const fact = (label, value, title) => value && h("div", { title }, h("dt.label", {}, label), h("dd", {}, value));
  const sure = (confidence) => confidence !== null && `${percent(confidence)} sure`;
  const tag = (text) => text && h("bdi", {}, String(text));
  const place = track.start_s !== null && `at ${clock(track.start_s)} in ${fileName(track.source)}`;
  return h(
    "header.track-heading",
    {},
    playButton(track, { class: "play solid main", disabled: track.file === "missing" }),
    h(
      "div.about",
      {},
      h("h1", { dir: "auto", title: track.source }, track.name),
      h("p.byline", {}, [several(track.artist), track.album, track.year].map(tag), genreText(track), tag(place)),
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
  const has = { has_rhythm: track.rhythm_vector, has_sound: track.sound_vector, has_mix: track.mix_vector };
  const search = () => list.search({ track: track.track_id, by: has.has_rhythm ? parameters().by : "mix", n: NEIGHBOURS });
  if (has.has_rhythm || has.has_mix) search();
  else if (track.analyzed_at) list.say(message("search", "Nothing to compare", "There is too little sound in this track."));
  else list.say(message("search", "Nothing to compare", "To compare this track by its whole mix, run ", refreshCommand(), "."));
  const by = comparisons(has, (value) => {
    setParameters({ by: value });
    search();
  });
  return card("Nearest tracks", by || (has.has_mix && h("span.faint", {}, "By the whole mix")), list);
}

function page(track, signal) {
  const lanes = timeline(track, signal);
  const downloads = [["drums.mid", "MIDI"], ["drums.wav", "Drums"], ["rest.wav", "Rest"]];
  const lacks = (file) => (file.endsWith(".mid") ? !track.hits?.length : track.file === "missing");
  lanes.querySelector(".card-tools").prepend(...downloads.map(([file, text]) => downloadButton(track, file, text, { text, disabled: lacks(file) })));
  if (track.has_drums && track.breaks) lanes.append(breakButtons(track, signal));
  const banners = h("div.banners", {}, [fileProblem(track), ...(track.warnings ?? [])].map((text) => text && banner(capitalized(text))));
  if (track.file !== "missing") {
    if (!player.playing) player.cue(track);
    get(`/tracks/${track.track_id}/waveform`, {}, signal).then(lanes.setWaveform, (error) => banners.append(banner(error.message)));
  }
  const groove = () => card("Groove", track.fills && h("span.faint", {}, count(track.fills.length, "fill")), grooveInWords(track));
  const drums = track.has_drums
    ? h("div.stack", {}, patternCard(track, signal), groove())
    : h("div.card", {}, message("steps", "No drums in this track", "It has no pattern or groove, so only a search by the whole mix finds it."));
  return h("div.page", {}, heading(track), banners, lanes, h("div.columns", {}, drums, neighboursCard(track, signal)));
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
