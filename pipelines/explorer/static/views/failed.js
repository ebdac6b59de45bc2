// The files that could not be read, with their causes.

import { latest } from "../app/api.js";
import { catalogue } from "../app/catalogue.js";
import { h, show, showKeepingFocus } from "../app/dom.js";
import { capitalized } from "../app/format.js";
import { parameters, setParameters, setTitle } from "../app/router.js";
import { pager } from "../widgets/controls.js";
import { icon } from "../widgets/icons.js";
import { message, problem } from "../widgets/messages.js";

const PAGE_ROWS = 100;

function failure({ source, error }) {
  const cut = Math.max(source.lastIndexOf("/"), source.lastIndexOf("\\")) + 1;
  return h(
    "li",
    {},
    icon("warning"),
    h("div", {}, h("bdi.title", {}, source.slice(cut)), h("bdi.byline", {}, source.slice(0, cut))),
    h("p", {}, capitalized(error ?? "The cause was not recorded")),
  );
}

export function failedView({ root, signal }) {
  setTitle("Failed files");
  const content = h("div.page");
  const page = () => Math.max(parseInt(parameters().page) || 1, 1);
  const refresh = () => load("/failures", { offset: (page() - 1) * PAGE_ROWS, limit: PAGE_ROWS });
  function onpage(to) {
    setParameters({ page: to });
    root.scrollTop = 0;
    refresh();
  }
  const load = latest(signal, {
    busy: content,
    onerror: (error) => show(content, problem(error)),
    onanswer: ({ total, failures }) => {
      if (total === 0) return show(content, message("check", "No file failed", "Every file in this catalogue was read."));
      if (failures.length === 0) return onpage(null);
      const advice = ["Mend or replace them, and the next ", h("code", {}, "drumbeam index"), " reads them again."];
      showKeepingFocus(
        content,
        h("header.page-title", {}, h("h1", {}, "Failed files"), h("p", {}, "These files could not be read. ", advice)),
        h("ul.card.failures", {}, failures.map(failure)),
        pager({ page: page(), size: PAGE_ROWS, total, noun: "file", onpage }),
      );
    },
  });
  show(root, content);
  catalogue.addEventListener("change", refresh, { signal });
  refresh();
}
