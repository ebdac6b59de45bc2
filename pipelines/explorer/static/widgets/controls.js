// Small controls that several views use.

import { request } from "../app/api.js";
import { h } from "../app/dom.js";
import { count, number } from "../app/format.js";
import { icon } from "./icons.js";
import { notify } from "./messages.js";

let groups = 0;

export function iconButton(name, label, onclick, properties = {}) {
  return h("button.icon-button", { "aria-label": label, title: label, onclick, ...properties }, icon(name));
}

export function fileButton(text, onfile) {
  const onchange = () => {
    if (chooser.files[0]) onfile(chooser.files[0]);
    // The same file may be chosen again.
    chooser.value = "";
  };
  const chooser = h("input", { type: "file", hidden: true, onchange });
  return [h("button.button", { onclick: () => chooser.click() }, text), chooser];
}

/** The server makes the file first, so that a wait or a failure shows here and not in a download. */
export function downloadButton({ track_id }, file, what, { disabled, text }) {
  const href = `/api/tracks/${track_id}/download/${file}`;
  async function onclick() {
    notify("Preparing the download…", { working: true });
    try {
      await (await request(href, { headers: { range: "bytes=0-0" } })).arrayBuffer();
      notify(null);
      h("a", { href, download: true }).click();
    } catch (error) {
      notify(error.message);
    }
  }
  const label = `Download ${what}`;
  return h("button.button", { onclick, disabled, "aria-label": label, title: label }, icon("download"), text);
}

/** Open a modal dialog, which closes when the signal fires, if there is one. */
export function sheet(title, signal, ...content) {
  const close = () => dialog.close();
  const dialog = h(
    "dialog.sheet",
    { "aria-label": title, onclose: () => dialog.remove(), onpointerdown: ({ target }) => target === dialog && close() },
    h("div", {}, h("header", {}, h("h2", {}, title), iconButton("close", "Close", close)), content),
  );
  signal?.addEventListener("abort", close);
  document.body.appendChild(dialog).showModal();
  return dialog;
}

/** A row of exclusive choices, `[value, text]`. Its `choose(value)` sets it from outside. */
export function segmented(label, choices, chosen, onchoose) {
  const name = `choice-${groups++}`;
  const inputs = choices.map(([value]) => h("input", { type: "radio", name, onchange: () => onchoose(value) }));
  const group = h(
    "div.segmented",
    { role: "radiogroup", "aria-label": label },
    choices.map(([, text], n) => h("label", {}, inputs[n], h("span", {}, text))),
  );
  group.choose = (value) => inputs.forEach((input, n) => (input.checked = choices[n][0] === value));
  group.choose(chosen);
  return group;
}

export function select(label, choices, chosen, onchoose) {
  return h(
    "select",
    { "aria-label": label, onchange: (event) => onchoose(event.target.value) },
    choices.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
}

export function card(title, tools, ...content) {
  const header = h("header", {}, h("h2", {}, title), h("div.card-tools", {}, tools));
  return h("section.card", { "aria-label": title }, header, content);
}

/** "101–200 of 5,000 tracks", with buttons if there is more than a page. Pages count from 1. */
export function pager({ page, size, total, noun, onpage }) {
  if (total <= size && page === 1) return h("div.pager", {}, count(total, noun));
  const turn = (name, label, to, disabled) => iconButton(name, label, () => onpage(to), { disabled, "data-key": name });
  return h(
    "div.pager",
    {},
    `${number((page - 1) * size + 1)}–${number(Math.min(page * size, total))} of ${count(total, noun)}`,
    turn("left", "Previous page", page - 1, page === 1),
    turn("right", "Next page", page + 1, page * size >= total),
  );
}
