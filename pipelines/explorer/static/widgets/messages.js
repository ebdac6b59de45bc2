// Empty states, errors and passing notices.

import { h, show } from "../app/dom.js";
import { count } from "../app/format.js";
import { icon } from "./icons.js";

let noticeTimer;

export function message(iconName, title, ...text) {
  return h("div.message", {}, icon(iconName), h("h2", {}, title), text.length > 0 && h("p", {}, text));
}

export const problem = (error) => message("warning", "That did not work", error.message);

export function emptyCatalogue() {
  const command = h("code", {}, "drumbeam index MUSIC --out CATALOGUE");
  return message("steps", "This catalogue has no tracks yet", "Run ", command, ". Tracks appear here as they are read.");
}

export const refreshCommand = () => h("code", {}, "drumbeam index --refresh");

export const banner = (...text) => h("p.banner", {}, icon("warning"), h("span", {}, text));

export const outdatedBanner = (tracks) =>
  tracks > 0 && banner(`Other models analyzed ${count(tracks, "track")}, which may compare wrongly. Run `, refreshCommand(), ".");

export function fileProblem({ file, source }) {
  if (file === "missing") {
    return `The audio file is no longer at ${source}, so it can't be played. If it has moved, run drumbeam index again.`;
  }
  if (file === "changed") return "The file has changed since it was read. Run drumbeam index again to catch up.";
  return null;
}

/** Show a line above the player for some seconds, or while working until the next. Null hides it. */
export function notify(text, { working = false } = {}) {
  const notice = document.getElementById("notice");
  clearTimeout(noticeTimer);
  show(notice, text && [working ? h("span.spinner") : icon("warning"), h("span", {}, text)]);
  if (text && !working) noticeTimer = setTimeout(() => show(notice), 8000);
}
