// Draw a track's waveform, bars and hits. A `view` is `{ start, length }` in seconds.

import { DRUMS, DRUM_OF, clock } from "../app/format.js";
import { colour } from "../app/theme.js";

// track.css gives the lane names and the canvas the same heights.
const RULER = 22;
const WAVE = 76;
const LANE = 26;

/** The index of the first of some rising times that is not before `time`. */
export function firstFrom(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function drawWave(context, waveform, view, width, top, height) {
  if (!waveform) return;
  const perPixel = (view.length * waveform.points_per_s) / width;
  const offset = view.start * waveform.points_per_s;
  context.fillStyle = colour("wave");
  for (const [values, alpha] of [[waveform.peak, 0.45], [waveform.rms, 1]]) {
    context.globalAlpha = alpha;
    context.beginPath();
    for (let x = 0; x < width; x++) {
      const first = Math.floor(offset + x * perPixel);
      const stop = Math.min(Math.max(Math.floor(offset + (x + 1) * perPixel), first + 1), values.length);
      let most = 0;
      for (let n = first; n < stop; n++) most = Math.max(most, values[n]);
      const size = Math.max((most / 255) * height, 1);
      context.rect(x, top + (height - size) / 2, 1, size);
    }
    context.fill();
  }
}

function shade(context, spans, xOf, name, alpha, top, height) {
  Object.assign(context, { fillStyle: colour(name), globalAlpha: alpha });
  for (const { start, end } of spans ?? []) context.fillRect(xOf(start), top, Math.max(xOf(end) - xOf(start), 1), height);
  context.globalAlpha = 1;
}

function drawBars(context, track, view, xOf, width, height) {
  const visible = (times) => [firstFrom(times, view.start), firstFrom(times, view.start + view.length)];
  const line = (time, top, name) => {
    context.fillStyle = colour(name);
    context.fillRect(Math.round(xOf(time)), top, 1, height - top);
  };
  const label = (time, text) => {
    line(time, 4, "rule");
    context.fillStyle = colour("soft");
    context.fillText(text, Math.round(xOf(time)) + 6, RULER / 2);
  };
  if (!track.downbeats?.length) {
    const every = [1, 2, 5, 10, 30, 60].find((seconds) => (seconds * width) / view.length > 70) ?? 120;
    for (let time = Math.ceil(view.start / every) * every; time < view.start + view.length; time += every) {
      label(time, clock(time));
    }
    return;
  }
  const beatWidth = (60 / track.bpm) * (width / view.length);
  if (beatWidth > 9) track.beats.slice(...visible(track.beats)).forEach((time) => line(time, RULER, "line"));
  const every = 2 ** Math.max(Math.ceil(Math.log2(36 / (beatWidth * track.beats_per_bar))), 0);
  const [first, stop] = visible(track.downbeats);
  for (let bar = first; bar < stop; bar++) if (bar % every === 0) label(track.downbeats[bar], bar + 1);
}

function drawHits(context, track, view, xOf, width, now) {
  const size = Math.min(Math.max((0.05 * width) / view.length, 1.5), 7);
  const [first, stop] = [view.start - 0.1, view.start + view.length].map((time) => firstFrom(track.hitTimes, time));
  for (const { time, drum, line, velocity } of track.hits.slice(first, stop)) {
    const height = 5 + ((LANE - 11) * velocity) / 127;
    const sounding = now !== null && now >= time && now < time + 0.1;
    context.fillStyle = colour(sounding ? "ink" : drum);
    context.beginPath();
    context.roundRect(xOf(time) - size / 2, RULER + WAVE + LANE * (track.lanes.indexOf(line) + 0.5) - height / 2, size, height, 2);
    context.fill();
  }
}

/** `now` is the time that is sounding, or null. */
export function drawDetail(context, width, height, { track, waveform, view, loop, now }) {
  const xOf = (time) => ((time - view.start) / view.length) * width;
  context.fillStyle = colour("stripe");
  track.lanes.forEach((line, lane) => DRUMS.indexOf(DRUM_OF[line]) % 2 || context.fillRect(0, RULER + WAVE + lane * LANE, width, LANE));
  shade(context, track.breaks, xOf, "break", 0.1, RULER, height);
  shade(context, loop && [loop], xOf, "break", 0.22, 0, RULER);
  drawBars(context, track, view, xOf, width, height);
  drawWave(context, waveform, view, width, RULER + 6, WAVE - 12);
  for (const [spans, name, text] of [[track.breaks, "break", "Break"], [track.fills, "tom", "Fill"]]) {
    const y = text === "Break" ? RULER : RULER + WAVE - 2;
    shade(context, spans, xOf, name, 1, y, 2);
    for (const { start, end } of spans ?? []) {
      const left = Math.max(xOf(start), 0) + 5;
      if (Math.min(xOf(end), width) - left > 34) context.fillText(text, left, text === "Break" ? y + 11 : y - 7);
    }
  }
  drawHits(context, track, view, xOf, width, now);
}

export function drawOverview(context, width, height, { track, waveform }) {
  const xOf = (time) => (time / track.duration_s) * width;
  shade(context, track.breaks, xOf, "break", 0.25, 0, height);
  drawWave(context, waveform, { start: 0, length: track.duration_s }, width, 4, height - 8);
}
