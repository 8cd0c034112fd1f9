// The map: its layers in order, and what a click on it means.

import { byId } from "./dom.js";
import { placeLabels } from "./map-labels.js";
import { drawRoads } from "./map-roads.js";
import { countdownSize, drawCountdowns, drawStopLines } from "./map-signals.js";
import {
  drawChosen,
  drawPlatoons,
  drawQueues,
  drawVehicles,
  placeVehicles,
  vehicleNear,
} from "./map-traffic.js";
import { begin, box, colours, label, textWidth } from "./paint.js";
import { Viewport } from "./viewport.js";

const FRAME_MS = 40;
const CLICK_REACH = 18;
const DETAIL_SCALE = 0.7; // Pixels a metre. Further out, names stand in for countdowns.
const LONGEST_NAME = 18;

export class SiteMap {
  #places = new Map();
  #boxes = [];
  #roadsDue = true;
  #frame = null;
  #drawn = 0;

  /** `onPick` gets the vehicle, approach or node that was clicked, or nothing. */
  constructor(onPick) {
    this.canvas = byId("map");
    this.view = new Viewport(this.canvas, {
      onChange: () => this.redraw({ roads: true }),
      onClick: (point) => onPick(this.#at(point) ?? {}),
      onHover: (point) => this.canvas.classList.toggle("pointing", Boolean(this.#at(point))),
    });
    byId("zoom-in").onclick = () => this.view.zoom(1.5);
    byId("zoom-out").onclick = () => this.view.zoom(1 / 1.5);
    byId("zoom-all").onclick = () => this.view.fit(this.scene.site.bounds, 30);
  }

  show(scene, focus, frozen) {
    this.redraw({ roads: scene !== this.scene });
    Object.assign(this, { scene, focus, frozen });
  }

  goTo(node) {
    const { clientWidth, clientHeight } = this.canvas;
    const longest = Math.max(...node.approaches.map((approach) => approach.length));
    // Advice is given far out, so the view is wide, unless there are many stop lines to tell apart.
    const scale = node.approaches.length > 4 ? 1.9 : 1.25;
    this.view.fit(node.bounds, Math.min(Math.min(clientWidth, clientHeight) / 2 / scale, longest + 30));
  }

  redraw({ roads = false } = {}) {
    this.#roadsDue ||= roads;
    this.#frame ??= requestAnimationFrame((now) => {
      this.#frame = null;
      if (!this.scene) return;
      const waiting = now - this.#drawn < FRAME_MS && !this.#roadsDue;
      if (!waiting) this.#draw(now);
      if (waiting || (this.scene.progress() < 1 && this.scene.vehicles.size)) this.redraw();
    });
  }

  #draw(now) {
    const { scene, view, focus } = this;
    view.measure();
    const detailed = view.scale >= DETAIL_SCALE;
    const named = !detailed && scene.site.intersections.length > 1;
    if (this.#roadsDue) {
      drawRoads(byId("roads"), scene.site, view);
      const approaches = new Set([...focus.node.approaches, ...scene.site.approaches.values()]);
      this.#boxes = named ? [] : placeLabels(scene.site, view, approaches, countdownSize, buttonsBox());
    }
    [this.#drawn, this.#roadsDue, this.#places] = [now, false, placeVehicles(scene, view)];
    const pen = begin(this.canvas);
    drawQueues(pen, scene, view);
    if (detailed) drawPlatoons(pen, scene, view);
    drawStopLines(pen, scene, view);
    drawVehicles(pen, view, this.#places);
    if (named) this.#boxes = this.#drawNames(pen);
    else drawCountdowns(pen, scene, this.#boxes);
    if (focus.vehicle && !this.frozen) drawChosen(pen, scene, view, focus.vehicle, this.#boxes);
  }

  #drawNames(pen) {
    return this.scene.site.intersections.map((node) => {
      const name = node.id.length > LONGEST_NAME ? `${node.id.slice(0, LONGEST_NAME - 1)}…` : node.id;
      const [at, chosen] = [this.view.toScreen(node.centre), node === this.focus.node];
      const spot = { x: at[0] + 12, y: at[1] - 32, width: textWidth(pen, name) + 14, height: 20, node };
      box(pen, spot.x, spot.y, spot.width, spot.height, chosen ? colours.ink : colours.muted, {
        radius: [6, 6, 6, 0],
      });
      label(pen, name, spot.x + 7, spot.y + 10.5, colours.card, { weight: 600 });
      return spot;
    });
  }

  #at([x, y]) {
    const spot = this.#boxes.find(
      (it) => x >= it.x && x <= it.x + it.width && y >= it.y && y <= it.y + it.height,
    );
    const vehicle = vehicleNear(this.#places, [x, y], spot ? CLICK_REACH / 3 : CLICK_REACH);
    return vehicle ? { vehicle } : spot;
  }
}

function buttonsBox() {
  const { offsetLeft: x, offsetTop: y, offsetWidth: width, offsetHeight: height } = byId("zoom");
  return { x, y, width, height };
}
