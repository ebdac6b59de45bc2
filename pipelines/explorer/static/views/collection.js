// The collection as a table.

import { latest, url } from "../app/api.js";
import { catalogue } from "../app/catalogue.js";
import { h, show, showKeepingFocus } from "../app/dom.js";
import { clock, count, percent, several, styleName, tempo } from "../app/format.js";
import { go, parameters, setParameters, setTitle } from "../app/router.js";
import { pager } from "../widgets/controls.js";
import { filterPanel, filterValues, genreText } from "../widgets/filters.js";
import { icon } from "../widgets/icons.js";
import { trackLink } from "../widgets/matches.js";
import { emptyCatalogue, message, problem } from "../widgets/messages.js";
import { smallPattern } from "../widgets/pattern.js";
import { playButton } from "../widgets/play-button.js";

const PAGE_ROWS = 50;

function patternCell({ grid, has_drums }) {
  return grid ? smallPattern(grid) : h("span.faint", {}, has_drums ? "No steady pattern" : "No drums");
}

// The key of a column is its class, and what the API sorts by.
const COLUMNS = {
  name: ["Title", trackLink],
  artist: ["Artist", (track) => h("bdi", {}, several(track.artist))],
  pattern: ["Main pattern", patternCell],
  bpm: ["BPM", (track) => tempo(track.bpm)],
  style: ["Drum style", (track) => track.style && h("span.tag", {}, styleName(track.style))],
  genre: ["Genre", genreText],
  swing: ["Swing", (track) => track.swing !== null && percent(track.swing)],
  breaks: ["Breaks", (track) => track.breaks > 0 && h("span.break-count", {}, icon("loop"), track.breaks)],
  duration_s: ["Length", (track) => clock(track.duration_s)],
};

function row(track) {
  const onclick = (event) => event.target.closest("a, button") || go(`/tracks/${track.track_id}`);
  return h(
    "tr",
    { "data-track": track.track_id, onclick },
    h("td.listen", {}, playButton(track, { tabindex: -1 })),
    Object.entries(COLUMNS).map(([key, [, cell]]) => h(`td.${key}`, {}, cell(track))),
  );
}

export function collectionView({ root, signal }) {
  setTitle("Collection");
  const results = h("div.results");
  const page = () => Math.max(parseInt(parameters().page) || 1, 1);

  function change(values) {
    setParameters(values);
    root.scrollTop = 0;
    refresh();
  }

  function heading([key, [title]]) {
    if (key === "pattern") return h("th.pattern", { scope: "col" }, title);
    const { sort = "name", order } = parameters();
    const direction = sort === key && (order === "desc" ? "descending" : "ascending");
    const onclick = () => change({ sort: key, order: direction === "ascending" ? "desc" : null, page: null });
    return h(`th.${key}`, { scope: "col", "aria-sort": direction }, h("button", { onclick, "data-key": key }, title));
  }

  function toolbar(total) {
    const { sort, order } = parameters();
    const link = (form, text, kind) => h("a.button", {
      href: url(`/api/download/tracks.${form}`, { ...filterValues(), sort, order }), download: true,
      "aria-label": `Download ${count(total, "track")} as ${kind}`, "data-key": form,
    }, icon("download"), text);
    return h("div.toolbar", {}, h("p", {}, count(total, "track")), link("m3u8", "Playlist", "a playlist"), link("csv", "CSV", "CSV"));
  }

  function table({ total, tracks }) {
    if (catalogue.totals.tracks === 0 && total === 0) return emptyCatalogue();
    if (total === 0) return message("search", "No track fits these filters", "Loosen or clear them.");
    return [
      toolbar(total),
      h(
        "table.tracks",
        { "aria-label": "Tracks" },
        h("thead", {}, h("tr", {}, h("th.listen", { "aria-label": "Play" }), Object.entries(COLUMNS).map(heading))),
        h("tbody", {}, tracks.map(row)),
      ),
      total > PAGE_ROWS && pager({ page: page(), size: PAGE_ROWS, total, noun: "track", onpage: (to) => change({ page: to }) }),
    ];
  }

  const load = latest(signal, {
    busy: results,
    onerror: (error) => show(results, problem(error)),
    onanswer: (answer) => {
      if (answer.tracks.length === 0 && page() > 1) return change({ page: null });
      filters.update(answer.facets);
      showKeepingFocus(results, table(answer));
    },
  });

  function refresh() {
    const { sort, order } = parameters();
    load("/tracks", { ...filterValues(), sort, order, offset: (page() - 1) * PAGE_ROWS, limit: PAGE_ROWS });
  }

  const filters = filterPanel(() => change({}));
  show(root, h("div.with-filters", {}, h("h1.unseen", {}, "Collection"), filters, results));
  catalogue.addEventListener("change", refresh, { signal });
  refresh();
}
