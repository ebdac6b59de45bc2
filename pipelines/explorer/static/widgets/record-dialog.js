// Search with beatboxing, or with taps on a table.

import { clamp, h, range, show } from "../app/dom.js";
import { clock } from "../app/format.js";
import { searchBy, upload } from "../app/upload.js";
import { record } from "../sound/microphone.js";
import { takeOutput } from "../sound/output.js";
import { fileButton, sheet } from "./controls.js";
import { icon } from "./icons.js";

const LONGEST_S = 30;
const METER_BARS = 64;
const METER_MS = 60;
const METER_RANGE_DB = 50;

export function showRecordDialog(signal) {
  takeOutput(null);
  const meter = h("div.meter", { "aria-hidden": "true" }, range(METER_BARS).map(() => h("span")));
  const [status, elapsed] = [h("p.status", { role: "status" }), h("span.time")];
  const main = h("button.button.primary", { autofocus: true, onclick: () => (recording ? recording.stop() : busy || start()) });
  let [recording, busy] = [null, false];
  // Counts takes, so that one can tell that a chosen file has overtaken it.
  let turn = 0;

  function enter(state, ...text) {
    busy = state === "waiting";
    dialog.dataset.state = state;
    show(status, state === "failed" && icon("warning"), text);
    show(main, state === "failed" ? [icon("microphone"), "Record again"] : [icon("stop"), "Stop and search"]).ariaDisabled = busy;
  }

  async function search(file) {
    const mine = ++turn;
    recording?.stop();
    enter("waiting", "Finding the rhythm…");
    try {
      const { upload: key } = await upload(file, "voice");
      if (dialog.open && mine === turn) searchBy({ upload: key });
    } catch (error) {
      if (mine === turn) enter("failed", error.message);
    }
  }

  function drawLevel(began) {
    const seconds = (performance.now() - began) / 1000;
    const level = 1 + (20 * Math.log10(recording.peak())) / METER_RANGE_DB;
    meter.appendChild(meter.firstChild).style.setProperty("--filled", clamp(level, 0, 1));
    show(elapsed, `${clock(seconds)} of ${clock(LONGEST_S)}`);
    if (seconds >= LONGEST_S) recording.stop();
  }

  async function start() {
    const mine = ++turn;
    const isWanted = () => dialog.open && mine === turn;
    enter("waiting", "Waiting for the microphone…");
    try {
      recording = await record();
    } catch (error) {
      return isWanted() && enter("failed", error.message);
    }
    if (isWanted()) enter("recording", "Recording");
    else recording.stop();
    const timer = setInterval(drawLevel, METER_MS, performance.now());
    const file = await recording.take;
    clearInterval(timer);
    recording = null;
    if (isWanted()) search(file);
  }

  const dialog = sheet(
    "Beatbox a beat",
    signal,
    h("p.advice", {}, "Beatbox, or tap on the table, for two bars or more, one sound at a time. " +
      "Your lowest sound is taken for the kick, and your brightest for the hi-hat."),
    meter,
    h("div.progress", {}, status, elapsed),
    h("footer", {}, fileButton("Use a recording", search), main),
  );
  dialog.addEventListener("close", () => recording?.stop());
  start();
}
