// A step sequencer: click or drag a beat in, and hear it.

import { clamp, h, range, show } from "../app/dom.js";
import { DRUMS, DRUM_NAMES } from "../app/format.js";
import { BPM_RANGE, Beat, FULL, MAX_BEATS, OFF, SOFT } from "../sound/beat.js";
import { DrumMachine } from "../sound/drum-machine.js";
import { card, segmented, select } from "./controls.js";
import { icon } from "./icons.js";
import { stepGrid } from "./pattern.js";

const PRESETS = {
  Rock: { bpm: 116, pattern: "kick:x.......x.x..... snare:....x.......x... hihat:x.x.x.x.x.x.x.x." },
  Funk: { bpm: 100, pattern: "kick:x.x...x...x..x.. snare:....x..o.o.ox..o hihat:xoxoxoxoxoxoxoxo" },
  "Hip-hop": { bpm: 90, pattern: "kick:x......x..x..... snare:....x.......x... hihat:x.x.x.x.x.x.x.x." },
  House: { bpm: 124, pattern: "kick:x...x...x...x... snare:....x.......x... hihat:..x...x...x...x." },
  "Drum and bass": { bpm: 172, pattern: "kick:x.........x..... snare:....x.......x... hihat:x.x.x.x.x.x.x.x." },
  Shuffle: { bpm: 108, steps_per_beat: 3, pattern: "kick:x.....x..... snare:...x.....x.. hihat:x.xx.xx.xx.x" },
  Jazz: { bpm: 150, steps_per_beat: 3, pattern: "kick:o.....o..... hihat:...x.....x.. cymbal:x..x.xx..x.x" },
  Waltz: { bpm: 140, pattern: "kick:x........... snare:....x...x... hihat:x...x...x..." },
};
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

/** The grid of buttons. It is one stop for the Tab key; the arrows move inside it. */
function pads(beat, machine, onchange) {
  const buttons = Object.fromEntries(DRUMS.map((drum) => [drum, []]));
  let painting = null;

  function pad(drum, step) {
    const draw = () => {
      button.style.setProperty("--level", beat.rows[drum][step]);
      button.ariaPressed = { [OFF]: "false", [SOFT]: "mixed", [FULL]: "true" }[beat.rows[drum][step]];
    };
    const set = (level) => {
      if (beat.rows[drum][step] === level) return;
      beat.rows[drum][step] = level;
      if (level) machine.audition(drum);
      draw();
      onchange();
    };
    const toggled = ({ shiftKey }) => {
      const level = beat.rows[drum][step];
      return shiftKey ? (level === SOFT ? OFF : SOFT) : level ? OFF : FULL;
    };
    const button = h("button.cell", {
      tabindex: drum === DRUMS[0] && step === 0 ? 0 : -1,
      "aria-label": `${DRUM_NAMES[drum]}, step ${step + 1}`,
      // A mouse paints from its press on. A finger may be scrolling, so it acts on the click.
      onpointerdown: (event) => {
        painting = event.pointerType === "mouse" && event.button === 0 ? toggled(event) : null;
        if (painting !== null) set(painting);
      },
      onpointerenter: (event) => {
        if (event.buttons !== 1) painting = null;
        if (painting !== null) set(painting);
      },
      onclick: (event) => (event.detail === 0 || painting === null) && set(toggled(event)),
      onfocus: () => Object.values(buttons).flat().forEach((other) => (other.tabIndex = other === button ? 0 : -1)),
      onkeydown: (event) => {
        if (!ARROWS[event.key]) return;
        event.preventDefault();
        const [down, across] = ARROWS[event.key];
        buttons[DRUMS[DRUMS.indexOf(drum) + down]]?.[step + across]?.focus();
      },
    });
    draw();
    return (buttons[drum][step] = button);
  }
  return stepGrid(beat.beats, beat.cellsPerBeat, pad);
}

/** The sequencer edits `beat` in place, and calls `onchange`. Its `load(beat)` copies another in. */
export function sequencer(beat, onchange, signal) {
  const holder = h("div.pads");
  const machine = new DrumMachine(beat, (step) => {
    holder.firstChild.mark(step);
    if (step === null) showPlaying();
  });
  signal.addEventListener("abort", machine.stop);

  const play = h("button.play.solid.main", {
    onclick: () => {
      if (machine.playing) machine.stop();
      else machine.start();
      showPlaying();
    },
  }, icon("play"), icon("stop"));
  function showPlaying() {
    play.classList.toggle("playing", machine.playing);
    play.ariaLabel = machine.playing ? "Stop the beat" : "Play the beat";
  }

  const edit = (change) => {
    change();
    draw();
    onchange();
  };
  const bpm = h("input", {
    type: "number", min: BPM_RANGE[0], max: BPM_RANGE[1], "aria-label": "Tempo",
    onchange: () => edit(() => (beat.bpm = clamp(Math.round(bpm.value) || beat.bpm, ...BPM_RANGE))),
  });
  const cells = segmented("Steps", [[4, "Sixteenths"], [3, "Triplets"]], 4, (cellsPerBeat) => edit(() => beat.reshape({ cellsPerBeat })));
  const lengths = range(MAX_BEATS - 1).map((n) => [n + 2, `${n + 2} beats`]);
  const beats = select("Beats in a bar", lengths, 4, (value) => edit(() => beat.reshape({ beats: Number(value) })));
  const preset = (name, given) => h("button.chip", { onclick: () => edit(() => Object.assign(beat, new Beat(given))) }, name);
  const clear = h("button.button", { onclick: () => edit(() => DRUMS.forEach((drum) => beat.rows[drum].fill(OFF))) }, "Clear");

  function draw() {
    show(holder, pads(beat, machine, onchange));
    [bpm.value, beats.value] = [beat.bpm, beat.beats];
    cells.choose(beat.cellsPerBeat);
  }
  draw();
  showPlaying();

  const element = card(
    "Your beat",
    [h("span.faint.hint", {}, "Shift-click for a soft hit"), clear],
    h("div.transport", {}, play, h("label.tempo", {}, bpm, "BPM"), beats, cells),
    holder,
    h("div.presets", {}, h("span.label", {}, "Start from"), Object.entries(PRESETS).map((each) => preset(...each))),
  );
  element.load = (other) => {
    Object.assign(beat, other);
    draw();
  };
  return element;
}
