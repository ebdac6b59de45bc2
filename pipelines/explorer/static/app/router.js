// Every view has an address, and the address holds all of the view's state.

import { url } from "./api.js";
import { show } from "./dom.js";

const root = document.getElementById("view");
let routes = [];
let leaving;

const LISTS = ["style", "genre"];

/** The address's parameters. Those that may be repeated are lists. */
export function parameters() {
  const given = new URLSearchParams(location.search);
  return Object.fromEntries([...given].map(([name, value]) => [name, LISTS.includes(name) ? given.getAll(name) : value]));
}

/** Change the address of the view that is open, without drawing it again. */
export function setParameters(changes) {
  history.replaceState(null, "", url(location.pathname, { ...parameters(), ...changes }));
}

export function go(address) {
  history.pushState(null, "", address);
  open();
  root.focus({ preventScroll: true });
}

export function setTitle(title) {
  document.title = `${title} · drumbeam`;
}

/** A view is a function of `{ root, signal, id }`. The signal fires when the view is left. */
export function open() {
  leaving?.abort();
  leaving = new AbortController();
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.pathname === location.pathname ? "page" : null;
  }
  const [pattern, view] = routes.find(([pattern]) => pattern.test(location.pathname));
  show(root).scrollTop = 0;
  root.removeAttribute("aria-busy");
  view({ root, signal: leaving.signal, id: location.pathname.match(pattern)[1] });
}

export function startRouter(table) {
  routes = table;
  addEventListener("popstate", open);
  addEventListener("click", (event) => {
    const link = event.target.closest("a[href]:not([download])");
    if (!link || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(link.href);
  });
  open();
}
