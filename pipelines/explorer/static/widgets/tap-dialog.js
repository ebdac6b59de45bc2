// Search with a beat that is tapped on three keys, or on three pads.

import { h, show } from "../app/dom.js";
import { LINE_NAMES, count } from "../app/format.js";
import { searchBy } from "../app/upload.js";
import { audition, loadSounds } from "../sound/drum-machine.js";
import { takeOutput } from "../sound/output.js";
import { sheet } from "./controls.js";
import { icon } from "./icons.js";

const KEYS = { kick: "J", snare: "K", hihat: "L" };
const TAPPED = Object.keys(KEYS);
// The server reads no more than this, and no further than such a pause.
const [LEAST_TAPS, MOST_TAPS, PAUSE_MS] = [4, 256, 2500];
const SHORTEST_STRIP_S = 8;

/** The drum of the letter, or on a keyboard of another script that of the key's place. */
function drumOf({ key, code }) {
  const letter = /^[a-z]$/i.test(key) ? key.toUpperCase() : code.replace("Key", "");
  return TAPPED.find((drum) => KEYS[drum] === letter);
}

export function showTapDialog(signal) {
  takeOutput(null);
  loadSounds();
  let [taps, timer] = [[], null];
  const secondsOf = (drum) => taps.filter((tap) => tap.drum === drum).map(({ ms }) => Math.round(ms - taps[0].ms) / 1000);
  const [strip, status] = [h("div.tap-strip", { "aria-hidden": "true" }), h("p.status")];
  const search = h("button.button.primary", { onclick: finish }, icon("search"), "Search");

  function draw(text) {
    const length = Math.max(...TAPPED.flatMap(secondsOf), SHORTEST_STRIP_S);
    show(strip, TAPPED.map((drum) => h(`div.${drum}`, {}, secondsOf(drum).map((time) => h("span", { "--at": time / length })))));
    show(status, text);
    search.disabled = taps.length < LEAST_TAPS;
  }

  function reset(text = "The first tap starts the bar.") {
    clearTimeout(timer);
    taps = [];
    draw(text);
    pads.focus();
  }

  function finish() {
    if (taps.length < LEAST_TAPS) return reset(`That was too short: tap ${LEAST_TAPS} times or more.`);
    const lines = TAPPED.filter((drum) => secondsOf(drum).length).map((drum) => `${drum}:${secondsOf(drum)}`);
    searchBy({ taps: lines.join(" ") });
  }

  function tap(drum, event) {
    event.preventDefault();
    audition(drum);
    taps.push({ drum, ms: event.timeStamp });
    const pad = pads.children[TAPPED.indexOf(drum)];
    pad.classList.add("struck");
    setTimeout(() => pad.classList.remove("struck"), 90);
    draw(count(taps.length, "tap"));
    clearTimeout(timer);
    timer = setTimeout(finish, taps.length < MOST_TAPS ? PAUSE_MS : 0);
  }

  const pads = h("div.tap-pads", { role: "group", "aria-label": "Pads", tabindex: -1, autofocus: true }, TAPPED.map((drum) =>
    h(`button.${drum}`, { tabindex: -1, onpointerdown: (event) => tap(drum, event) }, LINE_NAMES[drum], h("kbd", {}, KEYS[drum]))));
  const dialog = sheet(
    "Tap a beat",
    signal,
    h("p.advice", {}, "Tap two bars or more, at any tempo. The search starts when you stop."),
    pads,
    strip,
    h("footer", {}, status, h("button.button", { onclick: () => reset() }, "Start again"), search),
  );
  dialog.addEventListener("keydown", (event) => {
    if (event.repeat || event.metaKey || event.ctrlKey || event.altKey) return;
    if (drumOf(event)) tap(drumOf(event), event);
    else if (event.key === "Enter" && !event.target.matches("button")) finish();
  });
  dialog.addEventListener("close", () => clearTimeout(timer));
  reset();
}
