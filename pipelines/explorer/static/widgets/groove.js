// A track's descriptors in plain words, each with its figure and a meter.

import { clamp, h } from "../app/dom.js";
import { DRUMS, LINE_NAMES, percent, signed } from "../app/format.js";

// `words` are upper limits with the words for values under them. `scale` is the meter's range.
const DESCRIPTORS = {
  swing: {
    title: "Swing", scale: [0.48, 0.72], figure: percent,
    help: "Where the second of two eighths or sixteenths falls: 50% is straight, 67% a shuffle",
    words: [[0.54, "Straight"], [0.6, "Lightly swung"], [0.64, "Swung"], [Infinity, "A triplet shuffle"]],
  },
  backbeat: {
    title: "Backbeat", scale: [0, 1], figure: (value) => signed(Number(value.toFixed(2))),
    help: "How much more often a firm snare falls on beats 2 and 4 than on 1 and 3",
    words: [[-0.25, "Snare on 1 or 3"], [0.2, "None"], [0.65, "Now and then"], [Infinity, "Firm on 2 and 4"]],
  },
  syncopation: {
    title: "Syncopation", scale: [0, 0.6], figure: (value) => value.toFixed(2),
    help: "How far the kick and the snare avoid the beats, from 0 to 1",
    words: [[0.07, "On the beat"], [0.2, "A little"], [0.4, "Syncopated"], [Infinity, "Mostly off the beat"]],
  },
  density: {
    title: "Density", scale: [0, 16], figure: (value) => `${value.toFixed(1)} hits/s`,
    help: "Hits a second, leaving out long pauses",
    words: [[4, "Sparse"], [8, "Moderate"], [12, "Busy"], [Infinity, "Very busy"]],
  },
  timing_ms: {
    title: "Timing", scale: [-30, 30], figure: (value) => `${signed(Math.round(value))} ms`,
    help: "How long after the beats the hits on them fall",
    words: [[-8, "Pushes ahead"], [8, "On the beat"], [Infinity, "Laid back"]],
  },
  steadiness: {
    title: "Steadiness", scale: [0.3, 1], figure: percent,
    help: "The share of hits within 15 ms of their usual place",
    words: [[0.6, "Loose"], [0.8, "Relaxed"], [0.95, "Tight"], [Infinity, "Very tight"]],
  },
  dynamics: {
    title: "Dynamics", scale: [0, 30], figure: (value) => `±${Math.round(value)}`,
    help: "The spread of each drum's MIDI velocities",
    words: [[8, "Even"], [18, "Some accents"], [Infinity, "Strong accents"]],
  },
  variation: {
    title: "Variation", scale: [0, 1], figure: percent,
    help: "The probability that a hit of one bar is missing from another",
    words: [[0.1, "One bar, repeated"], [0.3, "Small changes"], [0.55, "Varied"], [Infinity, "Always changing"]],
  },
  drum_level_db: {
    title: "Level", scale: [-20, 10], figure: (value) => `${signed(Math.round(value))} dB`,
    help: "The level of the drums against the rest",
    words: [[-10, "In the background"], [0, "In the mix"], [15, "Up front"], [Infinity, "Drums alone"]],
  },
};

function descriptor({ title, scale: [low, high], figure, help, words }, value) {
  return h(
    "div",
    { title: help },
    h("dt", {}, title, h("span", {}, figure(value))),
    h("dd", { "--filled": clamp((value - low) / (high - low), 0.02, 1) }, words.find(([limit]) => value < limit)[1]),
  );
}

function shares(share) {
  const played = DRUMS.filter((drum) => share[drum] >= 0.005);
  return h(
    "div.shares",
    {},
    h("div.share-bar", {}, played.map((drum) => h(`span.${drum}`, { "--filled": share[drum] }))),
    h("ul.legend", {}, played.map((drum) => h(`li.${drum}`, {}, `${LINE_NAMES[drum]} ${percent(share[drum])}`))),
  );
}

export function grooveInWords(track) {
  const known = Object.entries(DESCRIPTORS).filter(([column]) => track[column] !== null);
  return [
    h("dl.descriptors", {}, known.map(([column, rules]) => descriptor(rules, track[column]))),
    track.drum_share && shares(track.drum_share),
  ];
}
