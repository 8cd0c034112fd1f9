// The map's lower layer, which changes only when the view does.

import { begin, colours, label, stroke } from "./paint.js";
import { lengthText, roundLength } from "./units.js";

const LEAST_LANE_PIXELS = 2.5;

export const lanePixels = (lane, view) => Math.max(lane.width * view.scale, LEAST_LANE_PIXELS);

export function drawRoads(canvas, site, view) {
  const pen = begin(canvas);
  const lanes = site.lanes.map((lane) => ({ ...lane, points: lane.points.map(view.toScreen) }));
  for (const lane of lanes)
    stroke(pen, lane.points, colours.road, lanePixels(lane, view) + 2, { cap: "round" });
  if (view.scale > 1.1) {
    // What shows between two lanes' surfaces is their marking.
    const marked = lanes.filter((lane) => !lane.junction);
    for (const lane of marked) stroke(pen, lane.points, colours.card, lanePixels(lane, view), { alpha: 0.8 });
    for (const lane of marked) stroke(pen, lane.points, colours.road, lanePixels(lane, view) - 0.8);
  }
  drawScale(pen, view);
}

function drawScale(pen, view) {
  const metres = roundLength(110 / view.scale);
  const [left, right, y] = [16.5, 16.5 + metres * view.scale, view.height - 14.5];
  stroke(
    pen,
    [
      [left, y - 5],
      [left, y],
      [right, y],
      [right, y - 5],
    ],
    colours.muted,
    1,
  );
  label(pen, lengthText(metres), right + 6, y - 2, colours.muted, { halo: colours.ground });
}
