// The filters beside the table and the map. Their values live in the address.

import { url } from "../app/api.js";
import { h, showKeepingFocus } from "../app/dom.js";
import { number, styleName } from "../app/format.js";
import { parameters, setParameters } from "../app/router.js";
import { segmented } from "./controls.js";
import { icon } from "./icons.js";
import { tempoHistogram } from "./tempo-histogram.js";

const NAMES = ["q", "bpm_min", "bpm_max", "style", "genre", "swing", "breaks"];
const SHORT_LIST = 8;

export const FEELS = [["straight", "Straight"], ["light", "Light"], ["swung", "Swung"]];

/** A track's genres, or the one that `drumbeam tag` predicted. */
export function genreText({ genres, predicted_genre }) {
  if (predicted_genre) return h("bdi.predicted", { title: "Predicted, since the file has no genre tag" }, predicted_genre, h("span.unseen", {}, " (predicted)"));
  return genres.length > 0 && h("bdi", { title: genres.join("; ") }, genres.join("; "));
}

export function filterValues() {
  return Object.fromEntries(Object.entries(parameters()).filter(([name]) => NAMES.includes(name)));
}

function facet(name, title, change) {
  const list = h("div.facet");
  const section = h("section", { "aria-label": title, hidden: true }, h("h2.label", {}, title), list);
  let open = false;
  section.update = (values) => {
    const chosen = parameters()[name] ?? [];
    const shown = values.filter((value, n) => open || n < SHORT_LIST || chosen.includes(value.name));
    const flip = (value) => {
      const now = parameters()[name] ?? [];
      change({ [name]: now.includes(value) ? now.filter((other) => other !== value) : [...now, value] });
    };
    const toggle = () => {
      open = !open;
      section.update(values);
    };
    section.hidden = shown.length === 0;
    showKeepingFocus(
      list,
      shown.map((value) => h(
        "button",
        {
          "aria-pressed": String(chosen.includes(value.name)), "data-key": `is ${value.name}`,
          onclick: () => flip(value.name), title: value.name,
        },
        h("span", { dir: "auto" }, name === "style" ? styleName(value.name) : value.name),
        h("span.count", {}, number(value.tracks)),
      )),
      values.length > SHORT_LIST &&
        h("button.more", { onclick: toggle, "data-key": "more" }, open ? "Show fewer" : `Show all ${values.length}`),
    );
  };
  return section;
}

/** The panel calls `onchange` after a change. Give its `update` the `facets` of each answer. */
export function filterPanel(onchange) {
  function change(values) {
    setParameters({ ...values, page: null });
    sync();
    onchange();
  }

  const text = h("input", {
    type: "search", placeholder: "Title, artist, album, file", "aria-label": "Search the collection", maxlength: 200,
    oninput: () => change({ q: text.value }),
  });
  const tempos = tempoHistogram(change);
  const [styles, genres] = [facet("style", "Drum style", change), facet("genre", "Genre", change)];
  const swing = segmented("Swing", [[undefined, "Any"], ...FEELS], undefined, (feel) => change({ swing: feel }));
  const breaks = h("button.switch", { role: "switch", onclick: () => change({ breaks: parameters().breaks ? null : true }) }, "Has a drum break");
  const reset = () => change(Object.fromEntries(NAMES.map((name) => [name, null])));
  const clear = h("button.button", { onclick: reset }, icon("close"), "Clear the filters");
  const unfold = h("button.button.unfold", {
    "aria-expanded": "false",
    onclick: () => (unfold.ariaExpanded = panel.classList.toggle("unfolded")),
  }, icon("filter"), "Filters");

  /** The table and the map keep each other's filters. */
  function carry(values) {
    for (const link of document.querySelectorAll(".top nav a")) {
      if (["/", "/map"].includes(link.pathname)) link.href = url(link.pathname, values);
    }
  }

  function sync() {
    const values = filterValues();
    if (text.value !== (values.q ?? "")) text.value = values.q ?? "";
    tempos.setRange(values);
    swing.choose(values.swing);
    breaks.ariaChecked = Boolean(values.breaks);
    clear.hidden = Object.keys(values).length === 0;
    carry(values);
  }

  const section = (title, ...content) => h("section", {}, h("h2.label", {}, title), content);
  const panel = h(
    "aside.filters",
    { "aria-label": "Filters" },
    h("div.search-line", {}, h("label.search-box", {}, icon("search"), text), unfold),
    h("div.folded", {}, section("Tempo", tempos), section("Swing", swing), breaks, styles, genres, clear),
  );
  sync();
  panel.update = (facets) => {
    tempos.update(facets.tempos);
    styles.update(facets.styles);
    genres.update(facets.genres);
  };
  return panel;
}
