// A step sequencer: click or drag a beat in, and hear it.

import { clamp, h, range, show } from "../app/dom.js";
import { DRUMS, LINES, LINE_NAMES } from "../app/format.js";
import { BPM_RANGE, Beat, FULL, MAX_BEATS, OFF, SOFT } from "../sound/beat.js";
import { DrumMachine, audition } from "../sound/drum-machine.js";
import { card, iconButton, segmented, select } from "./controls.js";
import { icon } from "./icons.js";
import { stepGrid } from "./pattern.js";

const PRESETS = {
  Rock: { bpm: 116, pattern: "kick:x.......x.x..... snare:....x.......x... hihat:x.x.x.x.x.x.x.x." },
  Funk: { bpm: 100, pattern: "kick:x.x...x...x..x.. snare:....x..o.o.ox..o hihat:xoxoxoxoxoxoxoxo" },
  "Hip-hop": { bpm: 90, pattern: "kick:x......x..x..... snare:....x.......x... hihat:x.x.x.x.x.x.x.x." },
  Disco: { bpm: 118, pattern: "kick:x...x...x...x... snare:....x.......x... closed:x...x...x...x... open:..x...x...x...x." },
  House: { bpm: 124, pattern: "kick:x...x...x...x... snare:....x.......x... hihat:..x...x...x...x." },
  "Drum and bass": { bpm: 172, pattern: "kick:x.........x..... snare:....x.......x... hihat:x.x.x.x.x.x.x.x." },
  Shuffle: { bpm: 108, steps_per_beat: 3, pattern: "kick:x.....x..... snare:...x.....x.. hihat:x.xx.xx.xx.x" },
  Jazz: { bpm: 150, steps_per_beat: 3, pattern: "kick:o.....o..... hihat:...x.....x.. cymbal:x..x.xx..x.x" },
  Waltz: { bpm: 140, pattern: "kick:x........... snare:....x...x... hihat:x...x...x..." },
};
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

/** The grid of buttons. It is one stop for the Tab key; the arrows move inside it. */
function pads(beat, machine, onchange) {
  const { lines, steps } = beat;
  const buttons = Object.fromEntries(lines.map((line) => [line, []]));
  let painting = null;

  function draw() {
    for (const line of lines) {
      beat.rows[line].forEach((level, step) => {
        buttons[line][step].style.setProperty("--level", level);
        buttons[line][step].ariaPressed = { [OFF]: "false", [SOFT]: "mixed", [FULL]: "true" }[level];
      });
      const silence = buttons[line][steps];
      silence.ariaPressed = beat.silent.has(line);
      silence.closest(".step-row").dataset.asks = beat.silent.has(line) ? "silence" : beat.plays(line) ? "hits" : "nothing";
    }
  }

  function changed() {
    draw();
    onchange();
  }

  function placed(button, line, column) {
    button.tabIndex = line === lines[0] && column === 0 ? 0 : -1;
    button.addEventListener("focus", () => Object.values(buttons).flat().forEach((other) => (other.tabIndex = other === button ? 0 : -1)));
    button.addEventListener("keydown", (event) => {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      const [down, across] = ARROWS[event.key];
      buttons[lines[lines.indexOf(line) + down]]?.at((column + across) % (steps + 1)).focus();
    });
    return (buttons[line][column] = button);
  }

  function pad(line, step) {
    const set = (level) => {
      if (beat.rows[line][step] === level) return;
      beat.set(line, step, level);
      if (level && !machine.playing) audition(line);
      changed();
    };
    const toggled = ({ shiftKey }) => {
      const level = beat.rows[line][step];
      return shiftKey ? (level === SOFT ? OFF : SOFT) : level ? OFF : FULL;
    };
    return placed(h("button.cell", {
      "aria-label": `${LINE_NAMES[line]}, step ${step + 1}`,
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
    }), line, step);
  }

  const silenceButton = (line) => placed(iconButton("silence", `Ask for no ${spoken(line)}`, () => {
    beat.toggleSilence(line);
    changed();
  }), line, steps);
  const grid = stepGrid(lines, beat.beats, beat.cellsPerBeat, pad, silenceButton);
  draw();
  return grid;
}

const spoken = (line) => LINE_NAMES[line].toLowerCase();

/** What a search by the beat asks of a track. */
function inWords(beat) {
  const listed = (lines, type) => new Intl.ListFormat("en-GB", { type }).format(lines.map(spoken));
  const played = beat.lines.filter((line) => beat.plays(line));
  const silent = beat.lines.filter((line) => beat.silent.has(line));
  if (played.length === 0) return "Only the rows that you fill or silence count. Shift-click for a soft hit.";
  const none = silent.length ? `, with no ${listed(silent, "disjunction")}` : "";
  const free = DRUMS.every((drum) => played.includes(drum) || silent.includes(drum)) ? "" : " Empty rows may play anything.";
  return `Finds this ${listed(played, "conjunction")}${none}.${free}`;
}

/** The sequencer edits `beat` in place, and calls `onedit`. Its `load(beat, note)` copies another in. */
export function sequencer(beat, tools, onedit, signal) {
  const note = h("p.asked");
  function onchange() {
    show(note, inWords(beat));
    onedit();
  }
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
  const clear = h("button.button", { onclick: () => edit(() => beat.clear()) }, "Clear");
  const articulations = h("div.presets", { role: "group", "aria-label": "Add a row" });
  const adder = (line) => h("button.chip", {
    onclick: () => {
      beat.addLine(line);
      draw();
      holder.querySelectorAll(".step-row:not(.counts)")[beat.lines.indexOf(line)].querySelector("button").focus();
    },
  }, LINE_NAMES[line]);

  function draw() {
    show(holder, pads(beat, machine, onchange));
    [bpm.value, beats.value] = [beat.bpm, beat.beats];
    cells.choose(beat.cellsPerBeat);
    const unused = LINES.filter((line) => !beat.rows[line]);
    show(articulations, h("span.label", {}, "Add a row"), unused.map(adder)).hidden = unused.length === 0;
  }
  draw();
  show(note, inWords(beat));
  showPlaying();

  const element = card(
    "Your beat",
    [tools, clear],
    h("div.transport", {}, play, h("label.tempo", {}, bpm, "BPM"), beats, cells),
    holder,
    note,
    articulations,
    h("div.presets", {}, h("span.label", {}, "Start from"), Object.entries(PRESETS).map((each) => preset(...each))),
  );
  element.load = (other, text) => {
    Object.assign(beat, other);
    show(note, text);
    draw();
  };
  return element;
}
