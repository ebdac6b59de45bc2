// One unbroken run of playing. The mix, the drums and the click are scheduled piece by piece on
// one clock, so they stay together to the sample, and a loop has no gap.

import { RATE_HZ, fadeOut, gainInto, heardTime, output, playBuffer } from "./output.js";
import { CHUNK_FRAMES } from "./stream.js";

const AHEAD_S = 2;
const START_DELAY_S = 0.04;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function clickAt(destination, time, isDownbeat) {
  const envelope = gainInto(destination, 0);
  envelope.gain.setValueAtTime(0.5, time).exponentialRampToValueAtTime(0.001, time + 0.05);
  const tone = new OscillatorNode(output(), { frequency: isDownbeat ? 2000 : 1330 });
  tone.connect(envelope);
  tone.start(time);
  tone.stop(time + 0.05);
}

export class Playback {
  #out = gainInto(output().destination);
  #gains = { mix: gainInto(this.#out, 0), drums: gainInto(this.#out, 0), click: gainInto(this.#out, 0) };
  #pieces = [];
  #stopped = false;

  /** `streams` has `mix`, and `drums` if they are needed. `loop` is in seconds, or null. */
  constructor({ track, streams, loop, from }) {
    Object.assign(this, { track, streams, loop, from });
  }

  get position() {
    const now = heardTime() * RATE_HZ;
    const piece = this.#pieces.findLast(({ at }) => at <= now);
    return piece ? Math.min(piece.start + now - piece.at, piece.stop) / RATE_HZ : this.from;
  }

  /** The rest is the mix less the drums, so two streams make any balance. */
  setLevels({ drums, rest, click }) {
    const gains = this.streams.drums ? { mix: rest, drums: drums - rest, click } : { mix: 1, click };
    for (const [name, gain] of Object.entries(gains)) {
      if (this.#pieces.length) this.#gains[name].gain.setTargetAtTime(gain, output().currentTime, 0.01);
      else this.#gains[name].gain.value = gain;
    }
  }

  stop() {
    this.#stopped = true;
    fadeOut(this.#out);
  }

  /** Play until the track ends or `stop` is called. `onsound` is called when it begins. */
  async run(onsound) {
    const { frames } = this.streams.mix;
    const frameOf = (seconds) => Math.min(Math.round(seconds * RATE_HZ), frames);
    const end = this.loop ? frameOf(this.loop.end) : frames;
    const names = Object.keys(this.streams);
    let start = frameOf(this.from);
    let at = 0;
    while (start < end && !this.#stopped) {
      const stop = Math.min((Math.floor(start / CHUNK_FRAMES) + 1) * CHUNK_FRAMES, end);
      const fades = { fadeIn: start !== this.#pieces.at(-1)?.stop, fadeOut: stop === end };
      const buffers = await Promise.all(names.map((name) => this.streams[name].read(start, stop, fades)));
      if (this.#stopped) return;
      at = Math.max(at, Math.ceil((output().currentTime + START_DELAY_S) * RATE_HZ));
      names.forEach((name, n) => playBuffer(buffers[n], this.#gains[name], at / RATE_HZ));
      this.#scheduleClicks(start / RATE_HZ, stop / RATE_HZ, at / RATE_HZ);
      this.#pieces = [...this.#pieces.slice(-15), { start, stop, at }];
      if (this.#pieces.length === 1) onsound();
      at += stop - start;
      start = this.loop && stop === end ? frameOf(this.loop.start) : stop;
      await this.#until(at / RATE_HZ - AHEAD_S);
    }
    await this.#until(at / RATE_HZ);
  }

  async #until(time) {
    while (!this.#stopped && heardTime() < time) await sleep(50);
  }

  #scheduleClicks(from, to, time) {
    for (const beat of this.track.beats ?? []) {
      if (beat < from || beat >= to) continue;
      const isDownbeat = this.track.downbeats?.some((downbeat) => Math.abs(downbeat - beat) < 0.01);
      clickAt(this.#gains.click, time + beat - from, isDownbeat);
    }
  }
}
