// A button that plays one track and shows whether it is playing.

import { h } from "../app/dom.js";
import { player } from "../sound/player.js";
import { icon } from "./icons.js";

function refresh(button) {
  const playing = player.playing && player.holds(button.dataset.plays);
  button.classList.toggle("playing", playing);
  button.ariaLabel = `${playing ? "Pause" : "Play"} ${button.dataset.name}`;
  return button;
}

export function playButton({ track_id, name }, properties = {}) {
  const onclick = () => player.toggleTrack(track_id);
  const data = { "data-plays": track_id, "data-name": name, "data-key": `play-${track_id}` };
  return refresh(h("button.play", { onclick, ...data, ...properties }, icon("play"), icon("pause")));
}

player.addEventListener("change", () => document.querySelectorAll("[data-plays]").forEach(refresh));
