// Play a step pattern round and round. Changes to the pattern are heard at once.

import { request } from "../app/api.js";
import { DRUMS } from "../app/format.js";
import { notify } from "../widgets/messages.js";
import { gainInto, heardTime, output, playBuffer, takeOutput } from "./output.js";

const AHEAD_S = 0.15;

let sounds;

async function loadSound(drum) {
  const response = await request(`/api/sounds/${drum}.wav`);
  return [drum, await output().decodeAudioData(await response.arrayBuffer())];
}

async function loadSounds() {
  try {
    sounds ??= Object.fromEntries(await Promise.all(DRUMS.map(loadSound)));
  } catch (error) {
    notify(error.message);
  }
}

function strike(drum, level, time) {
  if (sounds && level) playBuffer(sounds[drum], gainInto(output().destination, 0.5 * level), time);
}

export class DrumMachine {
  playing = false;
  #timer;

  /** `beat` is read as it plays. `onstep` gets the step that is heard, or null after a stop. */
  constructor(beat, onstep) {
    Object.assign(this, { beat, onstep });
  }

  /** Sound one drum, unless the pattern is about to. */
  async audition(drum) {
    if (this.playing) return;
    output().resume();
    await loadSounds();
    strike(drum, 1, 0);
  }

  async start() {
    takeOutput(this.stop);
    this.playing = true;
    await loadSounds();
    if (!this.playing) return;
    clearInterval(this.#timer);
    let [step, time, queue] = [0, 0, []];
    this.#timer = setInterval(() => {
      const { rows, steps, cellsPerBeat, bpm } = this.beat;
      time = Math.max(time, output().currentTime + 0.01);
      while (time < output().currentTime + AHEAD_S) {
        step %= steps;
        for (const drum of DRUMS) strike(drum, rows[drum][step], time);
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
