// The pattern in the step sequencer, and its typed form: "kick:x...o... open:..x...x. tom:........".
// A search asks only for the lines that have a hit, and for those that are to be silent.

import { clamp, range } from "../app/dom.js";
import { DRUMS, DRUM_OF, LINES } from "../app/format.js";

export const [OFF, SOFT, FULL] = [0, 0.4, 1];
export const BPM_RANGE = [40, 240];
export const MAX_BEATS = 8;

const LEVELS = { x: FULL, X: FULL, o: SOFT };
const MARKS = { [OFF]: ".", [SOFT]: "o", [FULL]: "x" };

export class Beat {
  /** From the parameters of the search view's address. What is missing or wrong gets a default. */
  constructor({ pattern = "", steps_per_beat, bpm } = {}) {
    const typed = Object.fromEntries(pattern.split(" ").map((part) => part.split(":")));
    const named = LINES.filter((line) => typed[line]);
    const longest = Math.max(0, ...named.map((line) => typed[line].length));
    this.cellsPerBeat = Number(steps_per_beat) === 3 ? 3 : 4;
    this.beats = clamp(Math.ceil(longest / this.cellsPerBeat) || 4, 2, MAX_BEATS);
    this.bpm = clamp(Math.round(bpm) || 110, ...BPM_RANGE);
    const levels = (marks = ".") => range(this.steps).map((step) => LEVELS[marks[step % marks.length]] ?? OFF);
    this.rows = Object.fromEntries([...DRUMS, ...named].map((line) => [line, levels(typed[line])]));
    this.silent = new Set(named.filter((line) => !this.plays(line)));
  }

  /** The drums that play in a main pattern. The others are left free. */
  static ofGrid(grid, bpm) {
    const mark = (share) => (share >= 0.6 ? "x" : share >= 0.3 ? "o" : ".");
    const pattern = DRUMS.map((drum) => `${drum}:${grid[drum].flat().map(mark).join("")}`).join(" ");
    const beat = new Beat({ pattern, steps_per_beat: grid.kick[0].length, bpm });
    beat.silent.clear();
    return beat;
  }

  get steps() {
    return this.beats * this.cellsPerBeat;
  }

  /** The lines that are shown: every drum, and the articulations that were added. */
  get lines() {
    return LINES.filter((line) => this.rows[line]);
  }

  plays(line) {
    return this.rows[line].some(Boolean);
  }

  clear() {
    this.rows = {};
    this.silent.clear();
    DRUMS.forEach((drum) => this.addLine(drum));
  }

  addLine(line) {
    this.rows[line] = range(this.steps).fill(OFF);
  }

  set(line, step, level) {
    this.rows[line][step] = level;
    if (level) [line, DRUM_OF[line]].forEach((each) => this.silent.delete(each));
  }

  /** Ask that a line be silent, which clears it and its articulations, or leave it free again. */
  toggleSilence(line) {
    if (this.silent.delete(line)) return;
    this.silent.add(line);
    this.lines.filter((each) => each === line || DRUM_OF[each] === line).forEach((each) => this.rows[each].fill(OFF));
  }

  parameters() {
    const asked = this.lines.filter((line) => this.plays(line) || this.silent.has(line));
    const pattern = asked.map((line) => `${line}:${this.rows[line].map((level) => MARKS[level]).join("")}`).join(" ");
    return { pattern, steps_per_beat: this.cellsPerBeat, bpm: this.bpm };
  }

  /** Change the grid. An off-beat eighth becomes the last of a triplet, and the other way round. */
  reshape({ beats = this.beats, cellsPerBeat = this.cellsPerBeat }) {
    const old = this.cellsPerBeat;
    const levelAt = (line, step) => {
      const cell = step % cellsPerBeat;
      return (cell < old && this.rows[line][Math.floor(step / cellsPerBeat) * old + cell]) || OFF;
    };
    for (const line of this.lines) this.rows[line] = range(beats * cellsPerBeat).map((step) => levelAt(line, step));
    Object.assign(this, { beats, cellsPerBeat });
  }
}
