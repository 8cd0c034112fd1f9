// Wires the connection, the reader's choices and the views together.

import { watch } from "./connection.js";
import { drawDiagram } from "./diagram.js";
import { byId, setText } from "./dom.js";
import { showDriver } from "./driver.js";
import { watchEffects } from "./effects.js";
import { Focus } from "./focus.js";
import { showHealth } from "./health.js";
import { History } from "./history.js";
import { Liveness } from "./liveness.js";
import { SiteMap } from "./map.js";
import { readTheme } from "./paint.js";
import { Scene } from "./scene.js";
import { prepareSite } from "./site.js";
import { chooseUnits, units } from "./units.js";
import { showWelcome } from "./welcome.js";

const liveness = new Liveness();
const map = new SiteMap(pick);
let scene, past, focus, shownNode;
let effects = [];

function onSite(site) {
  // Only now is the token known to be right, so the reader is not asked for it twice.
  if (!scene) watchEffects((approaches) => (effects = approaches ?? effects));
  scene = new Scene(prepareSite(site));
  [past, focus, shownNode] = [new History(), new Focus(scene), null];
  focus.pickVehicle(vehicleInAddress());
  document.title = `${site.area} · rsu-advisory`;
  setText("area", site.area);
  byId("intersection").replaceChildren(
    ...site.intersections.map(({ id }) => new Option(`Intersection ${id}`)),
  );
  document.querySelector("main").hidden = false;
}

function onSnapshot(snapshot) {
  scene.take(snapshot);
  past.note(scene);
  liveness.onSnapshot(snapshot.status);
  render();
}

function render() {
  const frozen = liveness.show(scene);
  for (const button of byId("units").children)
    button.setAttribute("aria-pressed", button.value === units.speed);
  if (!scene?.status) return;
  focus.update();
  showDriver(scene, focus, frozen);
  showHealth(scene, focus, past.accuracy, effects);
  showWelcome(scene);
  showCounts();
  showChoices();
  map.show(scene, focus, frozen);
  drawDiagram(byId("diagram"), scene, past, focus);
}

function showCounts() {
  const counts = { go: 0, slow: 0, stop: 0, none: 0 };
  for (const { action } of scene.vehicles.values()) counts[action] += 1;
  for (const [action, count] of Object.entries(counts)) setText(`count-${action}`, String(count));
}

function showChoices() {
  const { node, approach } = focus;
  if (node !== shownNode) {
    byId("intersection").selectedIndex = scene.site.intersections.indexOf(node);
    byId("approach").replaceChildren(...node.approaches.map(({ name }) => new Option(name)));
    // A vehicle that is being followed must not lose the reader's zoom while it is still in sight.
    if (!shownNode || !focus.pinned || !map.view.shows(map.view.toScreen(node.centre))) map.goTo(node);
    shownNode = node;
  }
  const index = node.approaches.indexOf(approach);
  if (byId("approach").selectedIndex !== index) byId("approach").selectedIndex = index;
}

/** The address names the chosen vehicle, so that a phone can be sent straight to its own advice. */
function pick({ vehicle, approach, node }) {
  if (node) {
    focus.pickIntersection(node);
    map.goTo(node);
  } else if (approach) {
    focus.pickApproach(approach);
  } else {
    focus.pickVehicle(vehicle?.id ?? null);
  }
  const hash = focus.pinned ? `#${new URLSearchParams({ vehicle: focus.vehicleId })}` : "";
  history.replaceState(null, "", location.pathname + location.search + hash);
  render();
}

function vehicleInAddress() {
  return new URLSearchParams(location.hash.slice(1)).get("vehicle");
}

function repaint() {
  readTheme();
  map.redraw({ roads: true });
  render();
}

byId("intersection").onchange = ({ target }) =>
  pick({ node: scene.site.intersections[target.selectedIndex] });
byId("approach").onchange = ({ target }) => pick({ approach: focus.node.approaches[target.selectedIndex] });
byId("next").onclick = () => pick({ vehicle: focus.nextVehicle() });
byId("find").onsubmit = (event) => {
  event.preventDefault();
  pick({ vehicle: { id: byId("station").value.trim() || null } });
  byId("find").reset();
};
for (const button of byId("units").children) {
  button.onclick = () => {
    chooseUnits(button.value);
    repaint();
  };
}
onhashchange = () => scene && pick({ vehicle: { id: vehicleInAddress() } });
matchMedia("(prefers-color-scheme: dark)").onchange = repaint;
new ResizeObserver(() => requestAnimationFrame(repaint)).observe(byId("map"));

// Snapshots drive the page. This notices when they stop.
setInterval(() => liveness.show(scene) && render(), 1000);
repaint();
watch({ onSite, onSnapshot, onFailure: (detail) => liveness.onFailure(detail) });
