// What is playing, and how. `player` fires "change" when any of its fields does.

import { get } from "../app/api.js";
import { clamp } from "../app/dom.js";
import { fileProblem, notify } from "../widgets/messages.js";
import { takeOutput } from "./output.js";
import { Playback } from "./playback.js";
import { Stream } from "./stream.js";

class Player extends EventTarget {
  track = null;
  playing = false;
  /** What the player is waiting for, in words, or null. */
  waiting = null;
  part = "mix";
  drumsDb = 0;
  click = false;
  loop = null;

  #pausedAt = 0;
  #streams = null;
  #playback = null;
  // Counts commands, so that a slow one can tell that it has been overtaken.
  #turn = 0;

  get position() {
    return this.#playback?.position ?? this.#pausedAt;
  }

  holds(trackId) {
    return this.track?.track_id === trackId;
  }

  /** Make a track, with all its columns, the player's own. It does not start. */
  cue(track) {
    if (this.holds(track.track_id)) return;
    this.pause();
    this.#pausedAt = 0;
    this.#streams = null;
    this.#update({ track, loop: null });
  }

  async toggleTrack(trackId) {
    if (this.holds(trackId)) return this.toggle();
    takeOutput(this.pause);
    const turn = ++this.#turn;
    try {
      const track = await get(`/tracks/${trackId}`);
      if (turn !== this.#turn) return;
      if (track.file === "missing") throw new Error(fileProblem(track));
      this.cue(track);
      this.play();
    } catch (error) {
      notify(error.message);
    }
  }

  toggle() {
    if (this.playing) this.pause();
    else this.play();
  }

  pause = () => {
    this.#halt();
    this.#update({ playing: false, waiting: null });
  };

  async play() {
    if (!this.track) return;
    takeOutput(this.pause);
    this.#halt();
    const turn = this.#turn;
    const { track } = this;
    const withDrums = this.#needsDrums;
    this.#update({ playing: true, waiting: withDrums ? "Separating the drums" : "Decoding" });
    try {
      const streams = this.#streams ?? (await openStreams(track));
      if (turn !== this.#turn) return;
      this.#streams = streams;
      const { loop, position: from } = this;
      const playback = new Playback({ track, loop, from, streams: withDrums ? streams : { mix: streams.mix } });
      this.#playback = playback;
      this.set({});
      await playback.run(() => this.#update({ waiting: null }));
      if (this.#playback !== playback) return;
      this.#halt();
      this.#pausedAt = 0;
      this.pause();
    } catch (error) {
      if (turn !== this.#turn) return;
      this.pause();
      notify(error.message);
    }
  }

  seek(seconds) {
    if (!this.track) return;
    this.#halt();
    this.#pausedAt = clamp(seconds, 0, this.track.duration_s);
    const inLoop = this.loop && seconds >= this.loop.start && seconds < this.loop.end;
    this.#update({ loop: inLoop ? this.loop : null });
    if (this.playing) this.play();
  }

  /** Play `{ start, end }` round and round, or with null go on from here. */
  setLoop(loop) {
    if (!loop && !this.loop) return;
    const from = loop?.start ?? this.position;
    Object.assign(this, { loop, playing: this.playing || loop !== null });
    this.seek(from);
  }

  /** Change `part`, `drumsDb` or `click`. */
  set(settings) {
    this.#update(settings);
    const playback = this.#playback;
    if (!playback) return;
    // Louder drums lower the rest instead, so that nothing clips.
    const level = 10 ** (this.drumsDb / 20);
    const levels = {
      mix: { drums: Math.min(level, 1), rest: Math.min(1 / level, 1) },
      drums: { drums: 1, rest: 0 },
      rest: { drums: 0, rest: 1 },
    };
    playback.setLevels({ ...levels[this.part], click: Number(this.click) });
    if (this.#needsDrums && !playback.streams.drums) this.#addDrums(playback);
  }

  get #needsDrums() {
    return this.part !== "mix" || this.drumsDb !== 0;
  }

  /** The mix plays on while the server separates the track. */
  async #addDrums(playback) {
    if (playback.awaitsDrums) return;
    playback.awaitsDrums = true;
    this.#update({ waiting: "Separating the drums" });
    try {
      await this.#streams.drums.chunkAt(0);
      if (this.#playback === playback) this.play();
    } catch (error) {
      playback.awaitsDrums = false;
      this.set({ part: "mix", drumsDb: 0, waiting: null });
      notify(error.message);
    }
  }

  #halt() {
    this.#turn++;
    this.#pausedAt = this.position;
    this.#playback?.stop();
    this.#playback = null;
  }

  #update(fields) {
    Object.assign(this, fields);
    this.dispatchEvent(new Event("change"));
  }
}

async function openStreams({ track_id }) {
  const layout = await get(`/tracks/${track_id}/waveform`);
  const stream = (part) => new Stream(`/api/tracks/${track_id}/audio/${part}.wav`, layout);
  return { mix: stream("mix"), drums: stream("drums") };
}

export const player = new Player();

/** Call `draw` when the player changes, and on every frame while it plays. */
export function followPlayer(draw, signal) {
  let frame;
  const tick = () => {
    cancelAnimationFrame(frame);
    if (signal?.aborted) return;
    draw();
    if (player.playing) frame = requestAnimationFrame(tick);
  };
  player.addEventListener("change", tick, { signal });
  tick();
}
