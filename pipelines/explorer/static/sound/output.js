// The page's one audio context. Only one source plays at a time.

export const RATE_HZ = 44100;

let context;
let silence;

/** The context runs at the rate of the server's audio, so pieces of it join with no seam. */
export function output() {
  context ??= new AudioContext({ sampleRate: RATE_HZ });
  return context;
}

/** Stop whatever else plays. `stop`, if not null, is called when the next source starts. */
export function takeOutput(stop) {
  if (silence !== stop) silence?.();
  silence = stop;
  output().resume();
}

/** The context's time that reaches the ear now. */
export const heardTime = () => output().currentTime - (output().outputLatency || 0);

export function playBuffer(buffer, destination, time) {
  const source = new AudioBufferSourceNode(output(), { buffer });
  source.connect(destination);
  source.start(time);
}

export function gainInto(destination, gain = 1) {
  const node = new GainNode(output(), { gain });
  node.connect(destination);
  return node;
}

/** Silence a gain node, and all that is scheduled into it, without a pop. */
export function fadeOut(node) {
  node.gain.setTargetAtTime(0, output().currentTime, 0.004);
  setTimeout(() => node.disconnect(), 100);
}
