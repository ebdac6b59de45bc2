// The bar at the foot of the page, which stays while the views change.

import { h, show } from "../app/dom.js";
import { clock, several, signed } from "../app/format.js";
import { followPlayer, player } from "../sound/player.js";
import { segmented } from "./controls.js";
import { icon } from "./icons.js";

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function seekBar() {
  let held = false;
  const [elapsed, total] = [h("span.time.elapsed"), h("span.time")];
  const slider = h("input.filled", {
    type: "range", min: 0, step: "any", "aria-label": "Position",
    oninput: () => {
      held = true;
      draw();
    },
    // A thumb that is put back where it was gives no change event.
    onpointerup: () => setTimeout(() => (held = false)),
    onchange: () => {
      held = false;
      player.seek(slider.valueAsNumber);
    },
  });
  function draw() {
    if (!player.track) return;
    slider.max = player.track.duration_s;
    if (!held) slider.value = player.position;
    slider.style.setProperty("--filled", slider.valueAsNumber / slider.max);
    slider.ariaValueText = clock(slider.valueAsNumber);
    setText(elapsed, slider.ariaValueText);
    setText(total, clock(player.track.duration_s));
  }
  followPlayer(draw);
  return h("div.seek", {}, elapsed, slider, total);
}

export function startPlayerBar(bar) {
  const play = h("button.play.solid", { onclick: () => player.toggle() }, icon("play"), icon("pause"));
  const [title, byline] = [h("a", { dir: "auto" }), h("span")];
  const choices = [["mix", "Mix"], ["drums", "Drums"], ["rest", "Rest"]];
  const parts = segmented("Listen to", choices, player.part, (part) => player.set({ part }));
  const level = h("input", {
    type: "range", min: -24, max: 12, "aria-label": "Drum level", title: "Double-click for 0 dB",
    oninput: () => player.set({ part: "mix", drumsDb: level.valueAsNumber }),
    ondblclick: () => player.set({ drumsDb: 0 }),
  });
  const levelText = h("output");
  const levelControl = h("label.level", {}, h("span", {}, "Drum level"), level, levelText);
  const click = h(
    "button.button",
    { "aria-label": "Click", title: "Click on the beats", onclick: () => player.set({ click: !player.click }) },
    icon("metronome"), h("span", {}, "Click"),
  );
  const loop = h(
    "button.button.looping",
    { "aria-label": "Leave the loop", title: "Leave the loop", onclick: () => player.setLoop(null) },
    icon("loop"),
  );
  show(bar, play, h("div.now", {}, title, byline), seekBar(), h("div.mixer", {}, loop, parts, levelControl, click));

  player.addEventListener("change", () => {
    const { track, playing, waiting } = player;
    bar.hidden = !track;
    if (!track) return;
    play.classList.toggle("playing", playing);
    play.ariaLabel = playing ? "Pause" : "Play";
    title.href = `/tracks/${track.track_id}`;
    setText(title, track.name);
    setText(byline, waiting ? `${waiting}…` : (several(track.artist) ?? ""));
    bar.classList.toggle("waiting", waiting !== null);
    parts.choose(player.part);
    level.value = player.drumsDb;
    level.ariaValueText = levelText.value = `${signed(player.drumsDb)} dB`;
    levelControl.classList.toggle("idle", player.part !== "mix");
    click.ariaPressed = player.click;
    click.disabled = !track.beats?.length;
    loop.hidden = !player.loop;
  });
}
