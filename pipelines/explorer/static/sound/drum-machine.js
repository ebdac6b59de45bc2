// Play a step pattern round and round. Changes to the pattern are heard at once.

import { request } from "../app/api.js";
import { DRUM_OF, LINES } from "../app/format.js";
import { notify } from "../widgets/messages.js";
import { gainInto, heardTime, output, playBuffer, takeOutput } from "./output.js";

const AHEAD_S = 0.15;

let [sounds, loading] = [null, null];

async function loadSound(line) {
  const response = await request(`/api/sounds/${line}.wav`);
  return [line, await output().decodeAudioData(await response.arrayBuffer())];
}

export async function loadSounds() {
  try {
    sounds ??= Object.fromEntries(await (loading ??= Promise.all(LINES.map(loadSound))));
  } catch (error) {
    loading = null;
    notify(error.message);
  }
}

function strike(line, level, time) {
  if (sounds && level) playBuffer(sounds[line], gainInto(output().destination, 0.5 * level), time);
}

/** Sound one drum or articulation now. */
export async function audition(line) {
  output().resume();
  await loadSounds();
  strike(line, 1, 0);
}

export class DrumMachine {
  playing = false;
  #timer;

  /** `beat` is read as it plays. `onstep` gets the step that is heard, or null after a stop. */
  constructor(beat, onstep) {
    Object.assign(this, { beat, onstep });
  }

  async start() {
    takeOutput(this.stop);
    this.playing = true;
    await loadSounds();
    if (!this.playing) return;
    clearInterval(this.#timer);
    let [step, time, queue] = [0, 0, []];
    this.#timer = setInterval(() => {
      const { rows, lines, steps, cellsPerBeat, bpm } = this.beat;
      time = Math.max(time, output().currentTime + 0.01);
      while (time < output().currentTime + AHEAD_S) {
        step %= steps;
        const struck = lines.filter((line) => rows[line][step]);
        // An articulation sounds in place of its drum.
        const replaced = struck.filter((line) => DRUM_OF[line] !== line).map((line) => DRUM_OF[line]);
        for (const line of struck) if (!replaced.includes(line)) strike(line, rows[line][step], time);
        queue.push({ step: step++, time });
        time += 60 / bpm / cellsPerBeat;
      }
      while (queue[0]?.time <= heardTime()) this.onstep(queue.shift().step);
    }, 20);
  }

  stop = () => {
    clearInterval(this.#timer);
    this.playing = false;
    this.onstep(null);
  };
}
