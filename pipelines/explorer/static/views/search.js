// Search with a beat from the sequencer, or with a file.

import { catalogue } from "../app/catalogue.js";
import { h, show } from "../app/dom.js";
import { styleName, tempo } from "../app/format.js";
import { parameters, setParameters, setTitle } from "../app/router.js";
import { searchWithFile } from "../app/upload.js";
import { Beat } from "../sound/beat.js";
import { card, segmented, select } from "../widgets/controls.js";
import { icon } from "../widgets/icons.js";
import { COMPARISONS, matchList } from "../widgets/matches.js";
import { emptyCatalogue, message } from "../widgets/messages.js";
import { sequencer } from "../widgets/sequencer.js";

const MATCHES = 20;
const NEAR_TEMPO = 0.08;

function dropZone(heard) {
  const chooser = h("input", { type: "file", hidden: true, onchange: () => chooser.files[0] && searchWithFile(chooser.files[0]) });
  return h(
    "section.drop-zone",
    { "aria-label": "Search with a file" },
    icon("upload"),
    heard,
    h("button.button", { onclick: () => chooser.click() }, "Choose a file"),
    chooser,
  );
}

export function searchView({ root, signal }) {
  setTitle("Beat search");
  const beat = new Beat(parameters());
  const heard = h("div.about");
  const describeFile = (title, text) => show(heard, h("bdi.title", {}, title), h("span.byline", {}, text));
  const inviteFile = () => describeFile("Or search with a file", "Drop audio or MIDI anywhere on the page.");

  let fileShown = false;
  const list = matchList(signal, (query) => {
    if (!parameters().upload || fileShown) return;
    fileShown = true;
    by.hidden = !query.has_sound;
    const found = query.grid ? `Its main pattern is above, at ${tempo(query.bpm)} BPM.` : "It has no steady pattern.";
    describeFile(query.name, `Searching with this file. ${found}`);
    if (query.grid) steps.load(Beat.ofGrid(query.grid, query.bpm));
  });

  function search() {
    const { upload, by, style, near } = parameters();
    const query = upload ? { upload, by } : beat.parameters();
    const tempos = near && { bpm_min: Math.round(beat.bpm * (1 - NEAR_TEMPO)), bpm_max: Math.round(beat.bpm * (1 + NEAR_TEMPO)) };
    if (catalogue.totals.tracks === 0) list.say(emptyCatalogue());
    else if (upload || query.pattern) list.search({ ...query, ...tempos, style, n: MATCHES });
    else list.say(message("steps", "Click in a beat", "The tracks whose drums go like it appear here as you click."));
  }

  function change(values) {
    setParameters(values);
    near.ariaChecked = Boolean(parameters().near);
    search();
  }

  const steps = sequencer(beat, () => {
    by.hidden = true;
    inviteFile();
    change({ ...beat.parameters(), upload: null, by: null });
  }, signal);
  const by = segmented("Compare by", COMPARISONS, parameters().by ?? "both", (value) => change({ by: value }));
  by.hidden = true;
  const styles = [["", "Any style"], ...catalogue.totals.styles.map(({ name }) => [name, styleName(name)])];
  const style = select("Drum style", styles, parameters().style ?? "", (value) => change({ style: value }));
  const near = h("button.switch", { role: "switch", onclick: () => change({ near: parameters().near ? null : true }) }, "Near this tempo");

  inviteFile();
  show(root, h(
    "div.page",
    {},
    h("header.page-title", {}, h("h1", {}, "Beat search"), h("p", {}, "Find the tracks whose drums go like this.")),
    h("div.columns.search", {}, h("div.stack", {}, steps, dropZone(heard)), card("Matches", [by, near, style], list)),
  ));
  catalogue.addEventListener("change", () => list.querySelector("ol") || search(), { signal });
  change({});
}
