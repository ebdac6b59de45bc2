// The catalogue's totals, kept up to date. `catalogue` fires "change" when its rows change.

import { get } from "./api.js";

const POLL_MS = 3000;

export const catalogue = Object.assign(new EventTarget(), { totals: null });

async function poll() {
  const totals = await get("/catalogue");
  if (totals.version === catalogue.totals?.version) return;
  catalogue.totals = totals;
  catalogue.dispatchEvent(new Event("change"));
}

export async function followCatalogue() {
  await poll();
  // A server that has stopped is reported by the next thing that the user asks for.
  setInterval(() => document.hidden || poll().catch(() => {}), POLL_MS);
}
