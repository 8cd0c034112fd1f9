// Stop lines in their signal's colour, and a countdown beside each approach.

import { lanePixels } from "./map-roads.js";
import { arrow, box, colours, label, lamp, stroke, textWidth } from "./paint.js";

const ROW = 20;
const ARROW = 12;
const LONGEST_COUNT = 180;
const DOUBT = 1.5; // A countdown that may be this many seconds out is marked with a tilde.

export function drawStopLines(pen, scene, view) {
  for (const approach of scene.site.approaches.values()) {
    for (const lane of approach.lanes) {
      const at = view.toScreen(lane.path[0]);
      if (lane.group === null || !view.shows(at, 20)) continue;
      const depth = Math.min(Math.max(1.6 * view.scale, 4), 9);
      const ahead = [at[0] + lane.direction[0] * depth, at[1] - lane.direction[1] * depth];
      stroke(
        pen,
        [at, ahead],
        lamp(scene.signal(approach, lane.group).colour).fill,
        lanePixels(lane, view) + 0.5,
      );
    }
  }
}

/** The room to keep for an approach's countdown. Its turns seldom show more than two things at once. */
export function countdownSize({ movements }) {
  return new Set(movements.map(({ group }) => group)).size > 1 ? [98, 2 * ROW] : [70, ROW];
}

export function drawCountdowns(pen, scene, spots) {
  const boxes = spots.map((spot) => {
    const rows = rowsOf(spot.approach, scene);
    const arrows = rows.length > 1 ? Math.max(...rows.map((row) => row.turns.size)) * ARROW + 3 : 0;
    // Sized for the usual longest text, so that the box stands still as it counts.
    const words = Math.max(
      ...["Green 88", ...rows.map((row) => row.text)].map((text) => textWidth(pen, text)),
    );
    const [width, height] = [arrows + words + 14, rows.length * ROW - 2];
    const x = spot.x + (spot.anchor[0] > spot.x + spot.width / 2 ? spot.width - width : 0);
    const y = spot.y + (spot.anchor[1] > spot.y + spot.height / 2 ? spot.height - height : 0);
    const within = (value, from, size) => Math.min(Math.max(value, from + 4), from + size - 4);
    stroke(
      pen,
      [spot.anchor, [within(spot.anchor[0], x, width), within(spot.anchor[1], y, height)]],
      colours.none,
      1,
    );
    return { rows, arrows, x, y, width };
  });
  for (const { rows, arrows, x, y, width } of boxes) {
    rows.forEach((row, index) => {
      const [middle, { fill, text }] = [y + index * ROW + 9, lamp(row.colour)];
      box(pen, x, middle - 9, width, 18, fill, { radius: 5 });
      if (arrows)
        [...row.turns].forEach((turn, place) => arrow(pen, turn, x + 11 + place * ARROW, middle, text));
      label(pen, row.text, x + (arrows + width) / 2, middle + 0.5, text, { weight: 600, align: "center" });
    });
  }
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
  if (best === null || best < now || best > now + LONGEST_COUNT) return word;
  const exact = source === "feed" && sure !== null && Math.abs(best - sure) < DOUBT;
  return `${word} ${exact ? "" : "~"}${Math.ceil(best - now - 0.05)}`;
}
