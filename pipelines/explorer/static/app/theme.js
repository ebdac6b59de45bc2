// Light or dark: the system's choice, until the user makes one. `theme` fires "change".

import { h } from "./dom.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const resolved = new Map();

export const theme = new EventTarget();

function apply() {
  const chosen = localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
  document.documentElement.dataset.theme = chosen;
  resolved.clear();
  theme.dispatchEvent(new Event("change"));
}

export function toggleTheme() {
  const dark = document.documentElement.dataset.theme !== "dark";
  if (dark === system.matches) localStorage.removeItem("theme");
  else localStorage.setItem("theme", dark ? "dark" : "light");
  apply();
}

/** A colour of theme.css in a form that a canvas takes. */
export function colour(name) {
  if (!resolved.has(name)) {
    const probe = document.body.appendChild(h("span"));
    probe.style.color = `var(--${name})`;
    resolved.set(name, getComputedStyle(probe).color);
    probe.remove();
  }
  return resolved.get(name);
}

system.addEventListener("change", apply);
apply();
