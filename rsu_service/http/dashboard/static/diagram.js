// The rolling time-space diagram of one approach: time runs right, and vehicles rise to the stop line.

import { drawSignalRows, SIGNAL_ROW, signalRows } from "./diagram-signals.js";
import { KEPT } from "./history.js";
import { begin, box, colours, label, mark, ring, stroke, trace } from "./paint.js";
import { lengthText, roundLength } from "./units.js";

const DEFAULT_RATE = 1.5; // m/s², as a driver changes speed when the advice gives no rate.
const LEAST_PAST = 20;
const TIME_STEP = 20;

export function drawDiagram(canvas, scene, history, focus) {
  const pen = begin(canvas);
  const { approach } = focus;
  const past = history.of(approach);
  const frame = frameOf(canvas, scene, history, approach, past);
  drawAxes(pen, frame);
  if (scene.time === null) return;
  drawSignalRows(pen, frame, scene, approach, past);
  pen.save();
  pen.beginPath();
  pen.rect(frame.left, frame.top, frame.right - frame.left, frame.bottom - frame.top);
  pen.clip();
  drawQueue(pen, frame, past.queue);
  for (const trip of past.trips) drawTrip(pen, frame, trip.points, trip.id === focus.vehicleId);
  const vehicles = scene.vehiclesOn(approach);
  for (const vehicle of vehicles) drawAdvisedPath(pen, frame, vehicle, vehicle.id === focus.vehicleId);
  pen.restore();
  const nowX = frame.x(frame.now);
  stroke(
    pen,
    [
      [nowX, 2],
      [nowX, frame.bottom + 4],
    ],
    colours.ink,
    1,
  );
  vehicles.sort((a, b) => (a === focus.vehicle) - (b === focus.vehicle));
  for (const vehicle of vehicles.filter(({ distance }) => distance <= frame.reach)) {
    const at = [frame.x(vehicle.time), frame.y(vehicle.distance)];
    if (vehicle === focus.vehicle) ring(pen, ...at, 8.5, colours.ink, 2, colours.card);
    mark(pen, vehicle.action, ...at, vehicle.action === "go" ? Math.PI / 2 : 0, 4);
  }
}

/** A page just opened has no past, so it starts by looking further ahead. */
function frameOf(canvas, scene, history, approach, past) {
  const now = scene.time ?? 0;
  const span = canvas.clientWidth < 480 ? 100 : 1.5 * KEPT;
  const behind = Math.min(Math.max(now - (history.began ?? now), LEAST_PAST), span * 0.62);
  const [left, right] = [60, canvas.clientWidth - 16];
  const [top, bottom] = [4 + signalRows(approach).length * SIGNAL_ROW, canvas.clientHeight - 22];
  // Side roads may be longer than the main one.
  const reach = past.trips.reduce(
    (most, { points }) => Math.max(most, points[0].distance),
    Math.max(approach.length, 20),
  );
  const x = (time) => left + ((time - now + behind) / span) * (right - left);
  const y = (distance) => top + (distance / reach) * (bottom - top);
  return { left, right, top, bottom, now, reach, first: now - behind, last: now - behind + span, x, y };
}

function drawAxes(pen, { left, right, top, bottom, now, reach, first, last, x, y }) {
  box(pen, x(now), top, right - x(now), bottom - top, colours.ground);
  for (let metres = 0; metres <= reach; metres += roundLength(reach / 3)) {
    const level = Math.round(y(metres)) + 0.5;
    stroke(
      pen,
      [
        [left, level],
        [right, level],
      ],
      metres ? colours.rule : colours.muted,
      1,
    );
    label(pen, metres ? lengthText(metres) : "Stop line", left - 6, level + (metres ? 0 : 5), colours.muted, {
      align: "right",
    });
  }
  for (
    let offset = Math.ceil((first + 3 - now) / TIME_STEP) * TIME_STEP;
    now + offset <= last - 3;
    offset += TIME_STEP
  ) {
    const text = offset ? `${offset > 0 ? "+" : "−"}${Math.abs(offset)} s` : "Now";
    const style = { align: "center", weight: offset ? 400 : 600 };
    label(pen, text, x(now + offset), bottom + 13, offset ? colours.muted : colours.ink, style);
  }
}

function drawQueue(pen, { x, y }, samples) {
  if (!samples.length) return;
  const edge = samples.map(([time, length]) => [x(time), y(length)]);
  trace(pen, [[edge[0][0], y(0)], ...edge, [edge.at(-1)[0], y(0)]]);
  Object.assign(pen, { fillStyle: colours.queue, globalAlpha: 0.3 }).fill();
  pen.globalAlpha = 1;
}

/** One stroke for each run of the same advice. Slowing is drawn heavier, as well as in its colour. */
function drawTrip(pen, { x, y }, points, chosen) {
  let run = [];
  points.forEach((point, index) => {
    run.push([x(point.time), y(point.distance)]);
    const action = points[index - 1]?.action ?? point.action;
    if (point.action === action && index < points.length - 1) return;
    const width = (action === "slow" ? 1.7 : 1) + (chosen ? 1.3 : 0);
    stroke(pen, run, colours[action], width, { alpha: chosen ? 1 : 0.75, cap: "round" });
    run = run.slice(-1);
  });
}

/** Where the vehicle goes if it moves to the advised speed and holds it. */
function drawAdvisedPath(pen, { x, y, last }, vehicle, chosen) {
  if (vehicle.advised_speed === null || vehicle.action === "stop") return;
  let { time, distance, speed } = vehicle;
  const change = Math.abs(vehicle.acceleration ?? DEFAULT_RATE);
  const path = [[x(time), y(distance)]];
  while (distance > 0 && time < last) {
    const next = speed + Math.min(Math.max(vehicle.advised_speed - speed, -change), change);
    [time, distance, speed] = [time + 1, distance - (speed + next) / 2, next];
    path.push([x(time), y(distance)]);
  }
  stroke(pen, path, colours[vehicle.action], chosen ? 2.2 : 1.1, { dash: [4, 4], alpha: chosen ? 1 : 0.6 });
}
