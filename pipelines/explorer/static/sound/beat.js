// The pattern in the step sequencer, and its typed form: "kick:x...o... snare:....x...".

import { clamp, range } from "../app/dom.js";
import { DRUMS } from "../app/format.js";

export const [OFF, SOFT, FULL] = [0, 0.4, 1];
export const BPM_RANGE = [40, 240];
export const MAX_BEATS = 8;

const LEVELS = { x: FULL, X: FULL, o: SOFT };
const MARKS = { [OFF]: ".", [SOFT]: "o", [FULL]: "x" };

const byDrum = (make) => Object.fromEntries(DRUMS.map((drum) => [drum, make(drum)]));

export class Beat {
  /** From the parameters of the search view's address. What is missing or wrong gets a default. */
  constructor({ pattern = "", steps_per_beat, beats, bpm } = {}) {
    const typed = Object.fromEntries(pattern.split(" ").map((part) => part.split(":")));
    const longest = Math.max(...DRUMS.map((drum) => typed[drum]?.length ?? 0));
    this.cellsPerBeat = Number(steps_per_beat) === 3 ? 3 : 4;
    this.beats = clamp(parseInt(beats) || Math.ceil(longest / this.cellsPerBeat) || 4, 2, MAX_BEATS);
    this.bpm = clamp(Math.round(bpm) || 110, ...BPM_RANGE);
    this.rows = byDrum((drum) => range(this.steps).map((step) => LEVELS[typed[drum]?.[step]] ?? OFF));
  }

  static ofGrid(grid, bpm) {
    const mark = (share) => (share >= 0.6 ? "x" : share >= 0.3 ? "o" : ".");
    const pattern = DRUMS.map((drum) => `${drum}:${grid[drum].flat().map(mark).join("")}`).join(" ");
    return new Beat({ pattern, steps_per_beat: grid.kick[0].length, bpm });
  }

  get steps() {
    return this.beats * this.cellsPerBeat;
  }

  parameters() {
    const played = DRUMS.filter((drum) => this.rows[drum].some(Boolean));
    const pattern = played.map((drum) => `${drum}:${this.rows[drum].map((level) => MARKS[level]).join("")}`).join(" ");
    return { pattern, steps_per_beat: this.cellsPerBeat, bpm: this.bpm };
  }

  /** Change the grid. An off-beat eighth becomes the last of a triplet, and the other way round. */
  reshape({ beats = this.beats, cellsPerBeat = this.cellsPerBeat }) {
    const old = this.cellsPerBeat;
    const levelAt = (drum, step) => {
      const cell = step % cellsPerBeat;
      return (cell < old && this.rows[drum][Math.floor(step / cellsPerBeat) * old + cell]) || OFF;
    };
    this.rows = byDrum((drum) => range(beats * cellsPerBeat).map((step) => levelAt(drum, step)));
    Object.assign(this, { beats, cellsPerBeat });
  }
}
