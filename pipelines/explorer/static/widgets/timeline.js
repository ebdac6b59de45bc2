// A track in time: a few bars in detail under the play head, and the whole track beneath.

import { clamp, h } from "../app/dom.js";
import { DRUM_OF, LINES, LINE_NAMES } from "../app/format.js";
import { bindKeys } from "../app/keys.js";
import { followPlayer, player } from "../sound/player.js";
import { canvas, onDrag, shareAcross } from "./canvas.js";
import { card, iconButton } from "./controls.js";
import { drawDetail, drawOverview } from "./timeline-drawing.js";

const SHORTEST_S = 1.5;
const LONGEST_S = 300;

/** The hits, each with its `line`, and a lane for each articulation that is played, or else for its drum. */
function inLanes({ hits, articulations }) {
  const lineOf = (drum, articulation) => (DRUM_OF[articulation] === drum ? articulation : drum);
  const placed = (hits ?? []).map((hit, n) => ({ ...hit, line: lineOf(hit.drum, articulations?.[n]) }));
  const [lines, drums] = ["line", "drum"].map((key) => new Set(placed.map((hit) => hit[key])));
  return { hits: placed, lanes: LINES.filter((line) => lines.has(line) || (DRUM_OF[line] === line && !drums.has(line))) };
}

/** The element's `setWaveform` takes the waveform when it arrives. */
export function timeline(row, signal) {
  const { hits, lanes } = inLanes(row);
  const track = { ...row, hits, lanes, hitTimes: hits.map((hit) => hit.time) };
  const barS = row.bpm ? (60 / row.bpm) * (row.beats_per_bar ?? 4) : 2;
  const view = { start: 0, length: Math.min(barS * (innerWidth < 760 ? 2 : 8), row.duration_s) };
  const state = { track, view, waveform: null, loop: null, now: null };
  const isCued = () => player.holds(row.track_id);

  const detail = canvas("detail", { role: "img", "aria-label": "Waveform, bar lines and the hits of each drum" },
    (...size) => drawDetail(...size, state), signal);
  const overview = canvas("overview", { role: "img", "aria-label": "Waveform of the whole track" },
    (...size) => drawOverview(...size, state), signal);
  const [head, overviewHead, frame] = [h("div.play-head"), h("div.play-head"), h("div.view-frame")];

  function showFrom(start) {
    view.start = clamp(start, 0, row.duration_s - view.length);
    frame.style.setProperty("--at", view.start / row.duration_s);
    frame.style.setProperty("--filled", view.length / row.duration_s);
    const share = (player.position - view.start) / view.length;
    head.style.setProperty("--at", share);
    overviewHead.style.setProperty("--at", player.position / row.duration_s);
    head.hidden = !isCued() || share < 0 || share > 1;
    overviewHead.hidden = !isCued();
    detail.redraw();
  }

  function zoomBy(factor, share) {
    share ??= head.hidden ? 0.5 : (player.position - view.start) / view.length;
    const fixed = view.start + share * view.length;
    view.length = Math.min(clamp(view.length / factor, SHORTEST_S, LONGEST_S), row.duration_s);
    showFrom(fixed - share * view.length);
  }

  function seek(time) {
    if (row.file === "missing") return;
    const wasPlaying = player.playing && !isCued();
    player.cue(row);
    player.seek(time);
    if (wasPlaying) player.play();
  }

  // The page turns when the play head leaves it, unless the user has scrolled away from the head.
  let last = null;
  followPlayer(() => {
    const position = isCued() ? player.position : null;
    const isShown = (time) => time >= view.start && time <= view.start + view.length;
    const jumped = last === null || Math.abs(position - last) > 1;
    const turns = position !== null && !isShown(position) && (jumped || isShown(last));
    last = position;
    Object.assign(state, { loop: isCued() ? player.loop : null, now: player.playing ? position : null });
    showFrom(turns ? position - 0.03 * view.length : view.start);
  }, signal);

  let grabbed;
  onDrag(detail, (event, press) => {
    if (event === press) grabbed = view.start;
    showFrom(grabbed - ((event.clientX - press.clientX) / detail.clientWidth) * view.length);
  }, (event, press) => {
    if (Math.abs(event.clientX - press.clientX) < 5) seek(view.start + shareAcross(detail, event) * view.length);
  });
  const overviewTime = (event) => shareAcross(overview, event) * row.duration_s;
  onDrag(overview, (event) => showFrom(overviewTime(event) - view.length / 2), (event) => seek(overviewTime(event)));
  detail.addEventListener("wheel", (event) => {
    if (event.ctrlKey) zoomBy(Math.exp(-event.deltaY / 200), shareAcross(detail, event));
    else if (Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
    else showFrom(view.start + (event.deltaX / detail.clientWidth) * view.length);
    event.preventDefault();
  });

  const [zoomIn, zoomOut] = [() => zoomBy(2), () => zoomBy(0.5)];
  bindKeys({ "+": zoomIn, "=": zoomIn, "-": zoomOut }, signal);
  const element = card(
    "Timeline",
    [iconButton("minus", "Zoom out", zoomOut), iconButton("plus", "Zoom in", zoomIn)],
    h(
      "div.timeline",
      { "--lanes": lanes.length },
      h("div.lane-names", {}, h("span.ruler", {}, row.downbeats?.length ? "Bar" : "Time"), lanes.map((line) => h(`span.drum-name.${DRUM_OF[line]}`, {}, LINE_NAMES[line]))),
      h("div.strip", {}, detail, head),
      h("div.strip.whole", {}, overview, frame, overviewHead),
    ),
  );
  element.setWaveform = (waveform) => {
    state.waveform = waveform;
    element.dataset.waveform = "ready";
    detail.redraw();
    overview.redraw();
  };
  return element;
}
