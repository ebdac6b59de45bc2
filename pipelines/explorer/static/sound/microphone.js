// Record a take from the microphone.

// A browser's processing for speech takes taps for noise, and evens out their levels.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const CAUSES = {
  NotAllowedError: "The page may not use the microphone. Allow it in the browser's address bar, and try again.",
  NotFoundError: "No microphone was found. Connect one, and try again.",
  NotReadableError: "The microphone can't be opened. Another program may be using it.",
};

/** Start recording. `peak()` is the level now, `stop()` frees the microphone, and `take` is then the file. */
export async function record() {
  if (!navigator.mediaDevices) throw new Error("Browsers offer the microphone only at localhost, or over HTTPS.");
  const stream = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED }).catch((error) => {
    throw new Error(CAUSES[error.name] ?? `The microphone can't be used: ${error.message}`);
  });
  // Firefox connects a microphone only to a context at the device's own rate.
  const context = new AudioContext();
  const analyser = new AnalyserNode(context, { fftSize: 4096 });
  context.createMediaStreamSource(stream).connect(analyser);
  const samples = new Float32Array(analyser.fftSize);

  const [recorder, parts] = [new MediaRecorder(stream, { audioBitsPerSecond: 128_000 }), []];
  recorder.ondataavailable = ({ data }) => parts.push(data);
  // The recorder also stops when the microphone is unplugged.
  const take = new Promise((resolve) => (recorder.onstop = resolve)).then(() => {
    stream.getTracks().forEach((track) => track.stop());
    context.close();
    return new File(parts, "Your recording");
  });
  recorder.start();
  return {
    take,
    stop: () => recorder.stop(),
    peak: () => {
      analyser.getFloatTimeDomainData(samples);
      return Math.max(...samples.map(Math.abs));
    },
  };
}
