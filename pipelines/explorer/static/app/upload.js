// Search with a file, chosen or dropped anywhere on the page.

import { notify } from "../widgets/messages.js";
import { request, url } from "./api.js";
import { catalogue } from "./catalogue.js";
import { go } from "./router.js";

export async function searchWithFile(file) {
  const limit = catalogue.totals.max_upload_bytes;
  if (file.size > limit) {
    notify(`${file.name} is larger than ${limit / 1e6} MB. Cut a piece out of it.`);
    return;
  }
  notify(`Listening to ${file.name}…`, { working: true });
  try {
    const sent = await request(url("/api/uploads", { name: file.name }), { method: "POST", body: file });
    const { upload } = await sent.json();
    notify(null);
    go(url("/search", { upload }));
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
