// Queues, platoons and vehicles on the map.

import { lanePixels } from "./map-roads.js";
import { box, colours, label, mark, ring, stroke, textWidth } from "./paint.js";
import { placeOf } from "./scene.js";
import { stretch } from "./site.js";
import { speedText } from "./units.js";
import { apart } from "./viewport.js";

const markSize = (view) => Math.min(Math.max(2.4 * view.scale, 3.6), 13);

export function drawQueues(pen, scene, view) {
  for (const [id, length] of scene.queues) {
    const lane = scene.site.stopLanes.get(id);
    const width = lanePixels(lane, view);
    stroke(pen, stretch(lane.path, 0, length).map(view.toScreen), colours.queue, width, { alpha: 0.4 });
    stroke(pen, stretch(lane.path, length, length + 2 / view.scale).map(view.toScreen), colours.queue, width + 1);
  }
}

/** A bracket by the kerb, from each platoon's first vehicle to its last. */
export function drawPlatoons(pen, scene, view, places) {
  for (const ids of [...scene.intersections.values()].flatMap((node) => node.platoons)) {
    const members = ids.map((id) => places.get(id)).filter(Boolean);
    if (members.length < 2) continue;
    const reach = (markSize(view) + 4) * scene.site.kerbSide;
    const sideOf = ({ vehicle }) => [Math.cos(vehicle.course), Math.sin(vehicle.course)];
    const side = sideOf(members[0]);
    const outward = ({ at }) => (at[0] * side[0] + at[1] * side[1]) * scene.site.kerbSide;
    // On a straight road, the members in inner lanes are bracketed from the outermost one's side.
    const straight = members.every(({ vehicle }) => Math.cos(vehicle.course - members[0].vehicle.course) > 0.998);
    const edge = Math.max(...members.map(outward));
    const beside = (member, extra) => {
      const out = reach + (extra + (straight ? edge - outward(member) : 0)) * scene.site.kerbSide;
      return [member.at[0] + sideOf(member)[0] * out, member.at[1] + sideOf(member)[1] * out];
    };
    const line = [beside(members[0], 0), ...members.map((member) => beside(member, 4)), beside(members.at(-1), 0)];
    stroke(pen, line, colours.platoon, 1.5);
  }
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

export function drawVehicles(pen, view, places, chosenId) {
  const size = markSize(view);
  for (const { vehicle, at } of places.values()) mark(pen, vehicle.action, ...at, vehicle.course, size);
  const chosen = places.get(chosenId);
  if (chosen) {
    ring(pen, ...chosen.at, size + 6, colours.ink, 2);
    drawCallout(pen, chosen, size + 6);
  }
}

function drawCallout(pen, { vehicle, at }, radius) {
  const words = { go: "Carry on", slow: "Slow", stop: "Must stop" }[vehicle.action] ?? "No advice";
  const text = vehicle.action === "slow" ? `Slow to ${speedText(vehicle.advised_speed)}` : words;
  const width = textWidth(pen, text, 12) + 16;
  const [sin, cos] = [Math.sin(vehicle.course), Math.cos(vehicle.course)];
  const out = radius + 12 + (Math.abs(cos) * width + Math.abs(sin) * 22) / 2;
  const middle = [at[0] - cos * out, at[1] - sin * out];
  stroke(pen, [[at[0] - cos * radius, at[1] - sin * radius], middle], colours.ink, 1.5);
  box(pen, middle[0] - width / 2, middle[1] - 11, width, 22, colours.ink, { radius: 11 });
  label(pen, text, middle[0], middle[1] + 0.5, colours.card, { size: 12, weight: 600, align: "center" });
}

export function vehicleNear(places, point, reach) {
  const near = [...places.values()].filter(({ at }) => apart(at, point) <= reach);
  return near.sort((a, b) => apart(a.at, point) - apart(b.at, point))[0]?.vehicle;
}
