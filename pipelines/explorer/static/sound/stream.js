// Read any stretch of one of the server's 16-bit stereo WAV files, by range requests.

import { request } from "../app/api.js";
import { RATE_HZ } from "./output.js";

export const CHUNK_FRAMES = 2 * RATE_HZ;
const FRAME_BYTES = 4;
const KEPT_CHUNKS = 32;

export class Stream {
  #chunks = new Map();

  constructor(address, { frames, data_offset }) {
    Object.assign(this, { address, frames, dataOffset: data_offset });
  }

  async #fetch(index) {
    const byte = (frame) => this.dataOffset + FRAME_BYTES * Math.min(frame, this.frames);
    const range = `bytes=${byte(index * CHUNK_FRAMES)}-${byte((index + 1) * CHUNK_FRAMES) - 1}`;
    const response = await request(this.address, { headers: { range }, cache: "no-store" });
    return new Int16Array(await response.arrayBuffer());
  }

  /** The samples of the chunk that holds a frame. */
  async chunkAt(frame) {
    const index = Math.floor(frame / CHUNK_FRAMES);
    const samples = this.#chunks.get(index) ?? (await this.#fetch(index));
    this.#chunks.delete(index);
    this.#chunks.set(index, samples);
    if (this.#chunks.size > KEPT_CHUNKS) this.#chunks.delete(this.#chunks.keys().next().value);
    return samples;
  }

  /** Frames `start` to `stop`, which lie in one chunk, with a short fade at the ends asked for. */
  async read(start, stop, { fadeIn, fadeOut }) {
    const samples = await this.chunkAt(start);
    const length = stop - start;
    const first = start % CHUNK_FRAMES;
    const buffer = new AudioBuffer({ length, numberOfChannels: 2, sampleRate: RATE_HZ });
    for (const channel of [0, 1]) {
      const data = buffer.getChannelData(channel);
      for (let n = 0; n < length; n++) data[n] = samples[2 * (first + n) + channel] / 32768;
      const fade = Math.min(64, length);
      for (let n = 0; n < fade; n++) {
        if (fadeIn) data[n] *= n / fade;
        if (fadeOut) data[length - 1 - n] *= n / fade;
      }
    }
    return buffer;
  }
}
