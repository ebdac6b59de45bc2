// Start the page.

import { collectionView } from "../views/collection.js";
import { failedView } from "../views/failed.js";
import { mapView } from "../views/map.js";
import { searchView } from "../views/search.js";
import { trackView } from "../views/track.js";
import { iconButton } from "../widgets/controls.js";
import { problem } from "../widgets/messages.js";
import { startPlayerBar } from "../widgets/player-bar.js";
import { catalogue, followCatalogue } from "./catalogue.js";
import { h, show } from "./dom.js";
import { count, length, number } from "./format.js";
import { showKeys, startKeys } from "./keys.js";
import { startRouter } from "./router.js";
import { toggleTheme } from "./theme.js";
import { acceptDrops } from "./upload.js";

const byId = (id) => document.getElementById(id);

catalogue.addEventListener("change", () => {
  const { name, tracks, duration_s, failed } = catalogue.totals;
  show(byId("catalogue-name"), h("b", {}, name), `${count(tracks, "track")} · ${length(duration_s)}`);
  show(byId("failed-count"), number(failed)).hidden = failed === 0;
});
show(byId("tools"), iconButton("keyboard", "Keys", showKeys), iconButton("theme", "Light or dark", toggleTheme));

try {
  await followCatalogue();
  startPlayerBar(byId("player"));
  startKeys();
  acceptDrops();
  startRouter([
    [/^\/tracks\/([^/]+)$/, trackView],
    [/^\/map$/, mapView],
    [/^\/search$/, searchView],
    [/^\/failed$/, failedView],
    [/^/, collectionView],
  ]);
} catch (error) {
  show(byId("view"), problem(error));
}
