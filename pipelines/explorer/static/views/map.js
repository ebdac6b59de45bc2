// The collection as a map, on which tracks with like drums lie together.

import { latest } from "../app/api.js";
import { catalogue } from "../app/catalogue.js";
import { h, show } from "../app/dom.js";
import { count, number, styleName } from "../app/format.js";
import { bindKeys } from "../app/keys.js";
import { go, parameters, setParameters, setTitle } from "../app/router.js";
import { iconButton, segmented } from "../widgets/controls.js";
import { filterPanel, filterValues } from "../widgets/filters.js";
import { byline, trackLink } from "../widgets/matches.js";
import { emptyCatalogue, message, outdatedBanner, problem, refreshCommand } from "../widgets/messages.js";
import { smallPattern } from "../widgets/pattern.js";
import { playButton } from "../widgets/play-button.js";
import { scatter } from "../widgets/scatter.js";

const GROUP_COLOURS = 10;

function styleColours() {
  const commonest = catalogue.totals.styles.slice(0, GROUP_COLOURS);
  return new Map(commonest.map(({ name }, n) => [name, `group-${n}`]));
}

export function mapView({ root, signal }) {
  setTitle("Map");
  const [legend, overlay, caption, warning] = [h("ul.legend"), h("div.map-message"), h("p.caption"), h("div")];
  const byMix = () => parameters().by === "mix";
  const chosen = h("div.map-choice", { "aria-live": "polite" });

  const loadChoice = latest(signal, {
    busy: chosen,
    onerror: (error) => show(chosen, error.message),
    onanswer: (track) => track.track_id === parameters().track && show(
      chosen,
      playButton(track, { class: "play solid main" }),
      h("div.about", {}, trackLink(track), h("span.byline", {}, byline(track))),
      track.grid && smallPattern(track.grid),
    ),
  });
  const plot = scatter({
    signal,
    onopen: (point) => go(`/tracks/${point.track_id}`),
    onselect: (point) => {
      setParameters({ track: point?.track_id });
      if (point) loadChoice(`/tracks/${point.track_id}/summary`);
      else show(chosen);
    },
  });

  function emptyMessage() {
    if (catalogue.totals.tracks === 0) return emptyCatalogue();
    if (byMix()) return message("search", "Nothing to show", "No track with a mix vector fits these filters. Older rows get one from ", refreshCommand(), ".");
    return message("search", "Nothing to show", "The map holds tracks with drums, and none fits these filters.");
  }

  const load = latest(signal, {
    busy: overlay,
    onerror: (error) => show(overlay, problem(error)),
    onanswer: ({ total, points, others, outdated, facets }) => {
      show(warning, outdatedBanner(outdated));
      filters.update(facets);
      const colours = styleColours();
      const shown = points.map((point) => ({ ...point, colour: colours.get(point.style) ?? "faint" }));
      plot.plot(shown, others, shown.find((point) => point.track_id === parameters().track));
      const used = new Set(shown.map((point) => point.colour));
      show(legend, [...colours, ["other or unsure", "faint"]].map(([name, colour]) =>
        used.has(colour) && h("li", { "--colour": `var(--${colour})` }, styleName(name))));
      show(overlay, total === 0 && emptyMessage());
      show(caption, points.length < total && `${number(points.length)} of `, count(total, "track"), !byMix() && " with drums");
    },
  });
  const refresh = () => load("/map", { ...filterValues(), by: parameters().by });

  const by = segmented("Place by", [["rhythm", "Rhythm"], ["sound", "Sound"], ["mix", "Whole mix"]], parameters().by ?? "rhythm", (value) => {
    setParameters({ by: value });
    refresh();
  });
  const [zoomIn, zoomOut] = [() => plot.zoomBy(1.6), () => plot.zoomBy(1 / 1.6)];
  const filters = filterPanel(refresh);
  show(root, h("div.with-filters.full", {}, h("h1.unseen", {}, "Map"), filters, h(
    "div.map",
    {},
    h("header", {}, by, caption, iconButton("minus", "Zoom out", zoomOut), iconButton("plus", "Zoom in", zoomIn)),
    h("div.map-area", {}, plot, overlay, chosen),
    h("div", {}, warning, legend),
  )));
  bindKeys({ "+": zoomIn, "=": zoomIn, "-": zoomOut }, signal);
  catalogue.addEventListener("change", refresh, { signal });
  refresh();
}
