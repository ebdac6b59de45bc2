// Search with a file, chosen, recorded or dropped anywhere on the page.

import { filterValues } from "../widgets/filters.js";
import { notify } from "../widgets/messages.js";
import { request, url } from "./api.js";
import { catalogue } from "./catalogue.js";
import { go, parameters } from "./router.js";

/** Open the search view with a new query. If it is open, its filters stay. */
export function searchBy(query) {
  const kept = location.pathname === "/search" && { ...filterValues(), near: parameters().near };
  go(url("/search", { ...kept, ...query }));
}

/** Send a file of the `kind` "music" or "voice". The answer has its key, `upload`, and its `query`. */
export async function upload(file, kind) {
  const limit = catalogue.totals.max_upload_bytes;
  if (file.size > limit) throw new Error(`${file.name} is larger than ${limit / 1e6} MB. Cut a piece out of it.`);
  return (await request(url("/api/uploads", { name: file.name, kind }), { method: "POST", body: file })).json();
}

export async function searchWithFile(file) {
  notify(`Analyzing ${file.name}…`, { working: true });
  try {
    const { upload: key, query } = await upload(file, "music");
    notify(null);
    searchBy({ upload: key, by: query.has_rhythm ? null : "mix" });
  } catch (error) {
    notify(error.message);
  }
}

export function acceptDrops() {
  const highlight = (on) => document.body.classList.toggle("dropping", on);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || highlight(false));
  addEventListener("drop", (event) => {
    highlight(false);
    const [file] = event.dataTransfer.files;
    if (!file) return;
    event.preventDefault();
    searchWithFile(file);
  });
}
