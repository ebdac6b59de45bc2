// A list of search results, each with its pattern and the reasons that it matched.

import { latest } from "../app/api.js";
import { catalogue } from "../app/catalogue.js";
import { h, show, showKeepingFocus } from "../app/dom.js";
import { percent, several, styleName, tempo } from "../app/format.js";
import { parameters } from "../app/router.js";
import { segmented } from "./controls.js";
import { message, outdatedBanner, problem } from "./messages.js";
import { smallPattern } from "./pattern.js";
import { playButton } from "./play-button.js";

/** The choice of what to compare, for a query that has more than one vector. */
export function comparisons({ has_rhythm, has_sound, has_mix }, onchoose) {
  const choices = [["both", "Both", has_rhythm && has_sound], ["rhythm", "Rhythm", has_rhythm], ["sound", "Sound", has_sound], ["mix", "Whole mix", has_mix]];
  const offered = choices.filter(([, , has]) => has);
  return offered.length > 1 && segmented("Compare by", offered, parameters().by ?? offered[0][0], onchoose);
}

export const trackLink = ({ track_id, name }) =>
  h("a.title", { href: `/tracks/${track_id}`, dir: "auto", "data-key": track_id }, name);

export const byline = ({ artist, style, bpm }) =>
  [several(artist), style && styleName(style), bpm && `${tempo(bpm)} BPM`].filter(Boolean).join(" · ");

function matchRow(match) {
  const scores = [["Rhythm", match.rhythm_score], ["sound", match.sound_score]]
    .filter(([, score]) => score !== null)
    .map(([name, score]) => `${name} ${percent(Math.max(score, 0))} alike`);
  return h(
    "li.match",
    { "data-track": match.track_id },
    playButton(match, { tabindex: -1 }),
    h("div.about", {}, trackLink(match), h("span.byline", {}, byline(match)), h("span.reason", {}, match.reason)),
    match.grid ? smallPattern(match.grid) : h("span"),
    h("span.score", { title: scores.join(", "), "--filled": Math.max(match.score, 0) }, percent(Math.max(match.score, 0))),
  );
}

/** An element whose `search(parameters)` shows the matches, again whenever the catalogue changes. */
export function matchList(signal, onquery) {
  const list = h("div.matches");
  let asked = null;
  const load = latest(signal, {
    busy: list,
    onerror: (error) => show(list, problem(error)),
    onanswer: ({ query, matches, outdated }) => {
      if (!asked) return;
      onquery?.(query);
      const none = message("search", "Nothing matches", `No other track${asked.by === "mix" ? "" : " with drums"} fits this search.`);
      showKeepingFocus(list, outdatedBanner(outdated), matches.length ? h("ol", {}, matches.map(matchRow)) : none);
    },
  });
  list.search = (parameters) => load("/similar", (asked = parameters));
  list.say = (content) => {
    asked = null;
    show(list, content);
  };
  catalogue.addEventListener("change", () => asked && list.search(asked), { signal });
  return list;
}
