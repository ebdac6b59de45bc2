// The keys that work in every view, and the sheet that lists all keys.

import { player } from "../sound/player.js";
import { sheet } from "../widgets/controls.js";
import { h } from "./dom.js";
import { go } from "./router.js";
import { toggleTheme } from "./theme.js";

const SHEET = {
  Listen: [
    [["Space", "K"], "Play or pause"],
    [["←", "→"], "Back or forward 5 s"],
    [["M", "D", "R"], "Mix, drums or rest"],
    [["C"], "Click on the beats"],
    [["L"], "Leave the loop"],
    [["+", "−"], "Zoom a track or the map"],
  ],
  Move: [
    [["1", "2", "3", "4"], "Go to a view"],
    [["/"], "Search the collection"],
    [["↑", "↓"], "Previous or next track"],
    [["Enter"], "Open the track"],
    [["T"], "Light or dark"],
    [["?"], "Show these keys"],
  ],
};

export function showKeys() {
  sheet("Keys", null, h("div.keys", {}, Object.entries(SHEET).map(([group, rows]) =>
    h("section", {}, h("h3.label", {}, group), rows.map(([keys, action]) =>
      h("p", {}, action, h("span", {}, keys.map((key) => h("kbd", {}, key)))))))));
}

function focusSearch() {
  if (!document.querySelector("input[type=search]")) go("/");
  document.querySelector("input[type=search]")?.select();
}

/** Move through the tracks of whichever list the view has. */
function stepThroughTracks(step) {
  const links = [...document.querySelectorAll("[data-track] a")];
  const here = links.findIndex((link) => link.closest("[data-track]").contains(document.activeElement));
  links[here < 0 ? 0 : here + step]?.focus();
}

/** Play the track that has the focus, else what the view is about, else what was playing. */
function playOrPause() {
  const row = document.activeElement.closest("[data-track]");
  const button = row?.querySelector(".play") ?? (!player.playing && document.querySelector(".play.main"));
  if (button) button.click();
  else if (player.track) player.toggle();
  else document.querySelector(".play")?.click();
}

const ACTIONS = {
  " ": playOrPause,
  k: playOrPause,
  arrowleft: () => player.seek(player.position - 5),
  arrowright: () => player.seek(player.position + 5),
  arrowup: () => stepThroughTracks(-1),
  arrowdown: () => stepThroughTracks(1),
  m: () => player.set({ part: "mix" }),
  d: () => player.set({ part: "drums" }),
  r: () => player.set({ part: "rest" }),
  c: () => player.set({ click: !player.click }),
  l: () => player.setLoop(null),
  t: toggleTheme,
  "/": focusSearch,
  "?": showKeys,
  ...Object.fromEntries(["/", "/map", "/search", "/failed"].map((path, n) => [n + 1, () => go(path)])),
};

/** Whether a key press is the page's to use, and not the browser's or the focused control's. */
function isFree(event) {
  const { key, target } = event;
  if (event.defaultPrevented || event.metaKey || event.ctrlKey || event.altKey) return false;
  if (target.closest("dialog, select, input:not([type=range], [type=radio])")) {
    return key === "ArrowDown" && target.type === "search";
  }
  if (key.startsWith("Arrow")) return !target.matches("input");
  return key !== " " || !target.matches("button, summary");
}

/** Bind keys, named in lower case, until the signal fires. */
export function bindKeys(actions, signal) {
  addEventListener("keydown", (event) => {
    const action = actions[event.key.toLowerCase()];
    if (!action || !isFree(event)) return;
    event.preventDefault();
    action();
  }, { signal });
}

export const startKeys = () => bindKeys(ACTIONS);
