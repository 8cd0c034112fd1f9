// Stop lines in their signal's colour, and a countdown beside each approach.

import { lanePixels } from "./map-roads.js";
import { arrow, box, colours, label, lamp, stroke, textWidth } from "./paint.js";

const ROW = 20;
const ARROW = 12;
const DOUBT = 1.5; // A countdown that may be this many seconds out is marked with a tilde.

export function drawStopLines(pen, scene, view) {
  for (const approach of scene.site.approaches.values()) {
    for (const lane of approach.lanes) {
      const at = view.toScreen(lane.path[0]);
      if (lane.group === null || !view.shows(at, 20)) continue;
      const depth = Math.min(Math.max(1.6 * view.scale, 3), 9);
      const ahead = [at[0] + lane.direction[0] * depth, at[1] - lane.direction[1] * depth];
      stroke(pen, [at, ahead], lamp(scene.signal(approach, lane.group).colour).fill, lanePixels(lane, view) + 0.5);
    }
  }
}

/** Returns the boxes drawn, each with its approach. */
export function drawCountdowns(pen, scene, view, nodes) {
  const placed = [];
  for (const approach of nodes.flatMap((node) => node.approaches)) {
    if (!approach.main || !view.shows(view.toScreen(approach.lanes[0].path[0]))) continue;
    const rows = rowsOf(approach, scene);
    const arrows = rows.length > 1 ? Math.max(...rows.map((row) => row.turns.size)) * ARROW + 3 : 0;
    // Sized for the usual longest text, so that the box stands still as it counts.
    const text = Math.max(...["Green 88", ...rows.map((row) => row.text)].map((text) => textWidth(pen, text)));
    const spot = findSpot(approach, scene.site.kerbSide, view, arrows + text + 14, rows.length * ROW - 2, placed);
    if (!spot) continue;
    placed.push(spot);
    stroke(pen, [spot.anchor, [spot.x + spot.width / 2, spot.y + spot.height / 2]], colours.none, 1, { alpha: 0.7 });
    rows.forEach((row, index) => {
      const [middle, { fill, text }] = [spot.y + index * ROW + 9, lamp(row.colour)];
      box(pen, spot.x, middle - 9, spot.width, 18, fill, { radius: 5 });
      if (arrows) [...row.turns].forEach((turn, place) => arrow(pen, turn, spot.x + 11 + place * ARROW, middle, text));
      label(pen, row.text, spot.x + 7 + arrows, middle + 0.5, text, { weight: 600 });
    });
  }
  return placed;
}

/** One row for the turns that show the same thing. */
function rowsOf(approach, scene) {
  const rows = new Map();
  for (const { turn, group } of approach.movements) {
    const signal = scene.signal(approach, group);
    const text = countdown(signal, scene.time);
    if (!rows.has(text)) rows.set(text, { text, colour: signal.colour, turns: new Set() });
    rows.get(text).turns.add(turn);
  }
  return [...rows.values()];
}

/** Seconds until a green ends, or until the next one starts. */
function countdown({ colour, source, greens: [green] }, now) {
  const { word } = lamp(colour);
  if (!green || !["green", "red", "red_yellow"].includes(colour)) return word;
  const [best, sure] = colour === "green" ? [green.end, green.sure_end] : [green.start, green.sure_start];
  if (best === null || best < now) return word;
  const exact = source === "feed" && sure !== null && Math.abs(best - sure) < DOUBT;
  return `${word} ${exact ? "" : "~"}${Math.ceil(best - now - 0.05)}`;
}

/** By the kerb, as near the stop line as the other boxes allow. */
function findSpot(approach, kerbSide, view, width, height, placed) {
  const back = [-approach.direction[0], approach.direction[1]];
  const side = [approach.direction[1] * kerbSide, approach.direction[0] * kerbSide];
  const outward = ([x, y]) => x * side[0] + y * side[1];
  const [anchor] = approach.lanes.map((lane) => view.toScreen(lane.path[0])).sort((a, b) => outward(b) - outward(a));
  const extent = ([x, y]) => (Math.abs(x) * width + Math.abs(y) * height) / 2;
  for (const [aside, behind] of [[0, 0], [0, 30], [30, 0], [30, 40], [0, 70], [70, 0], [70, 70]]) {
    const out = extent(side) + 1.6 * view.scale + 22 + aside;
    const up = extent(back) + 14 + behind;
    const x = Math.round(anchor[0] + side[0] * out + back[0] * up - width / 2);
    const y = Math.round(anchor[1] + side[1] * out + back[1] * up - height / 2);
    const clear = (other) => x > other.x + other.width + 4 || other.x > x + width + 4 || y > other.y + other.height + 4 || other.y > y + height + 4;
    if (placed.every(clear)) return { x, y, width, height, anchor, approach };
  }
  return null;
}
