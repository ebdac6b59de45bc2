// Search with a beat from the sequencer, the microphone or three keys, or with a file.

import { catalogue } from "../app/catalogue.js";
import { h, show } from "../app/dom.js";
import { styleName, tempo } from "../app/format.js";
import { parameters, setParameters, setTitle } from "../app/router.js";
import { searchWithFile } from "../app/upload.js";
import { Beat } from "../sound/beat.js";
import { card, fileButton, select } from "../widgets/controls.js";
import { FEELS, filterValues } from "../widgets/filters.js";
import { icon } from "../widgets/icons.js";
import { comparisons, matchList } from "../widgets/matches.js";
import { emptyCatalogue, message } from "../widgets/messages.js";
import { showRecordDialog } from "../widgets/record-dialog.js";
import { sequencer } from "../widgets/sequencer.js";
import { showTapDialog } from "../widgets/tap-dialog.js";

const MATCHES = 20;
const NEAR_TEMPO = 0.08;

/** The collection's filters in a row, with the beat's own tempo for a range. */
function filterRow(change) {
  const menu = (name, label, choices) => {
    const chosen = [parameters()[name] ?? ""].flat()[0];
    const listed = [["", `Any ${name}`], ...choices];
    if (!listed.some(([value]) => value === chosen)) listed.push([chosen, chosen]);
    return listed.length > 1 && select(label, listed, chosen, (value) => change({ [name]: value }));
  };
  const toggle = (name, text) => h("button.switch", {
    role: "switch", "aria-checked": String(parameters()[name] === "true"),
    onclick: ({ currentTarget: button }) => {
      button.ariaChecked = button.ariaChecked !== "true";
      change({ [name]: button.ariaChecked === "true" || null });
    },
  }, text);
  const { styles, genres } = catalogue.totals;
  return h(
    "div.filter-row",
    { role: "group", "aria-label": "Filters" },
    menu("style", "Drum style", styles.map(({ name }) => [name, styleName(name)])),
    menu("genre", "Genre", genres.map(({ name }) => [name, name])),
    menu("swing", "Swing", FEELS),
    h("div", {}, toggle("near", "Near this tempo"), toggle("breaks", "Has a drum break")),
  );
}

export function searchView({ root, signal }) {
  setTitle("Beat search");
  const beat = new Beat(parameters());
  const [about, by] = [h("div.about"), h("div")];
  const describeFile = (title, text) => show(about, h("bdi.title", {}, title), h("span.byline", {}, text));
  const inviteFile = () => describeFile("Or search with a file", "Drop audio or MIDI anywhere on the page.");

  let queryShown = false;
  const list = matchList(signal, (query) => {
    const { upload, taps } = parameters();
    if (!(upload || taps) || queryShown) return;
    queryShown = true;
    show(by, comparisons(query, (value) => change({ by: value })));
    if (upload) describeFile(query.name, query.has_rhythm ? "Searching with this file." : "It has no drums, so the whole mix is compared.");
    const source = taps ? "Your taps" : query.name;
    const found = query.grid ? `this pattern, at ${tempo(query.bpm)} BPM` : query.has_rhythm ? "no steady pattern" : "no drums";
    steps.load(query.grid ? Beat.ofGrid(query.grid, query.bpm) : new Beat(), [h("bdi", {}, source), `: ${found}. Change a step to search by the grid instead.`]);
    if (parameters().near) search();
  });

  function search() {
    const { upload, taps, by, near } = parameters();
    const query = upload ? { upload, by } : taps ? { taps } : beat.parameters();
    const tempos = near && { bpm_min: Math.round(beat.bpm * (1 - NEAR_TEMPO)), bpm_max: Math.round(beat.bpm * (1 + NEAR_TEMPO)) };
    if (catalogue.totals.tracks === 0) list.say(emptyCatalogue());
    else if (upload || taps || beat.lines.some((line) => beat.plays(line))) list.search({ ...filterValues(), ...query, ...tempos, n: MATCHES });
    else list.say(message("steps", "Click in a beat", "The tracks whose drums go like it appear here as you click."));
  }

  function change(values) {
    setParameters(values);
    search();
  }

  const tools = [
    h("button.button", { onclick: () => showRecordDialog(signal) }, icon("microphone"), "Beatbox"),
    h("button.button", { onclick: () => showTapDialog(signal) }, icon("keyboard"), "Tap"),
  ];
  const steps = sequencer(beat, tools, () => {
    show(by);
    inviteFile();
    change({ ...beat.parameters(), upload: null, taps: null, by: null });
  }, signal);
  const dropZone = h("section.drop-zone", { "aria-label": "Search with a file" }, icon("upload"), about, fileButton("Choose a file", searchWithFile));

  inviteFile();
  show(root, h(
    "div.page",
    {},
    h("header.page-title", {}, h("h1", {}, "Beat search"), h("p", {}, "Find the tracks whose drums go like this.")),
    h("div.columns.search", {}, h("div.stack", {}, steps, dropZone), card("Matches", by, filterRow(change), list)),
  ));
  catalogue.addEventListener("change", () => list.querySelector("ol") || search(), { signal });
  search();
}
