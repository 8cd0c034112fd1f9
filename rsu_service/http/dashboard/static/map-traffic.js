// Queues, platoons and vehicles on the map.

import { headlineOf } from "./driver.js";
import { overlap } from "./map-labels.js";
import { lanePixels } from "./map-roads.js";
import { box, colours, label, mark, ring, stroke, textWidth } from "./paint.js";
import { placeOf } from "./scene.js";
import { locate, pointAt, stretch } from "./site.js";
import { lengthText } from "./units.js";
import { apart } from "./viewport.js";

const OFF_PATH = 15; // Metres.
const BRACKET_STEP = 25;

const markSize = (view) => Math.min(Math.max(2.4 * view.scale, view.scale > 0.7 ? 4.8 : 3.4), 13);

export function drawQueues(pen, scene, view) {
  for (const [id, length] of scene.queues) {
    const lane = scene.site.stopLanes.get(id);
    const width = Math.max(lanePixels(lane, view), 2 * markSize(view) + 3);
    stroke(pen, stretch(lane.path, 0, length).map(view.toScreen), colours.queue, width, { alpha: 0.35 });
    stroke(
      pen,
      stretch(lane.path, length, length + 2 / view.scale).map(view.toScreen),
      colours.queue,
      width + 1,
    );
  }
}

/** A bracket by the kerb, from each platoon's first vehicle to its last. */
export function drawPlatoons(pen, scene, view) {
  const { kerbSide, approaches } = scene.site;
  for (const ids of [...scene.intersections.values()].flatMap((node) => node.platoons)) {
    const ends = [ids[0], ids.at(-1)].map((id) => scene.vehicles.get(id));
    if (!ends.every((vehicle) => vehicle?.approach)) continue;
    const { path } = approaches.get(ends[0].approach).kerbLanes.get(kerbSide);
    const places = ends.map((vehicle) => placeOf(vehicle, scene.progress()));
    const [head, tail] = places.map((place) => locate(path, place));
    // Points at even steps, since a lane's own kinks would knot the bracket.
    const steps = Math.max(Math.round((tail.metres - head.metres) / BRACKET_STEP), 1);
    const step = (tail.metres - head.metres) / steps;
    const along = Array.from({ length: steps + 1 }, (_, index) => pointAt(path, head.metres + index * step));
    // One that is still on a side road is bracketed as the crow flies.
    const line = (Math.max(head.off, tail.off) < OFF_PATH ? along : places).map(view.toScreen);
    if (apart(line[0], line.at(-1)) < 1) continue;
    const [near, far] = [markSize(view) + 4, markSize(view) + 8].map((gap) => beside(line, gap * kerbSide));
    stroke(pen, [near[0], ...far, near.at(-1)], colours.platoon, 1.5);
  }
}

/** A line that runs upstream, moved to the drivers' right. */
function beside(line, gap) {
  return line.map(([x, y], index) => {
    const [from, to] = [line[index - 1] ?? line[0], line[index + 1] ?? line[index]];
    const share = gap / apart(from, to);
    return [x + (to[1] - from[1]) * share, y - (to[0] - from[0]) * share];
  });
}

/** Where each vehicle in view is on the screen just now. */
export function placeVehicles(scene, view) {
  const [places, progress] = [new Map(), scene.progress()];
  for (const vehicle of scene.vehicles.values()) {
    const at = view.toScreen(placeOf(vehicle, progress));
    if (view.shows(at, 60)) places.set(vehicle.id, { vehicle, at });
  }
  return places;
}

export function drawVehicles(pen, view, places) {
  for (const { vehicle, at } of places.values())
    mark(pen, vehicle.action, ...at, vehicle.course, markSize(view));
}

/** The vehicle of the driver's view, with its advice. Out of sight, it is shown at the edge that it lies beyond. */
export function drawChosen(pen, scene, view, vehicle, labels) {
  const radius = markSize(view) + 6;
  const place = view.toScreen(placeOf(vehicle, scene.progress()));
  const inside = (value, size, margin) => Math.min(Math.max(value, margin), size - margin);
  const seen = view.shows(place);
  const at = seen
    ? place
    : [inside(place[0], view.width, radius + 3), inside(place[1], view.height, radius + 3)];
  const far = seen
    ? ""
    : vehicle.distance === null
      ? " · off the map"
      : ` · ${lengthText(vehicle.distance)} out`;
  const text = headlineOf(vehicle) + far;
  const width = textWidth(pen, text, 12) + 18;
  const [sin, cos] = [Math.sin(vehicle.course), Math.cos(vehicle.course)];
  const out = (radius + 14 + (Math.abs(cos) * width + Math.abs(sin) * 22) / 2) * scene.site.kerbSide;
  const middle = [
    inside(at[0] - cos * out, view.width, width / 2 + 4),
    inside(at[1] - sin * out, view.height, 15),
  ];
  const callout = { x: middle[0] - width / 2, y: middle[1] - 11, width, height: 22 };
  if (!labels.some((other) => overlap(callout, other))) {
    stroke(pen, [at, middle], colours.ink, 1.5);
    box(pen, callout.x, callout.y, width, callout.height, colours.ink, { radius: 11 });
    label(pen, text, middle[0], middle[1] + 0.5, colours.card, { size: 12, weight: 600, align: "center" });
  }
  ring(pen, ...at, radius, colours.ink, seen ? 2 : 1, colours.card);
  mark(pen, vehicle.action, ...at, vehicle.course, markSize(view));
}

export function vehicleNear(places, point, reach) {
  const near = [...places.values()].filter(({ at }) => apart(at, point) <= reach);
  return near.sort((a, b) => apart(a.at, point) - apart(b.at, point))[0]?.vehicle;
}
