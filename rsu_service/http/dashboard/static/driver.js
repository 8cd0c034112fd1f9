// The driver's view: what one vehicle is told, and why.

import { byId, setChildren, setText, terms } from "./dom.js";
import { explainAdvice } from "./reasons.js";
import { durationText, lengthText, shareText, speedNumber, speedText, units } from "./units.js";

const SWEEP = 270; // Degrees of the dial, from standstill to a fifth over the limit.
const STANDING = 0.8;
const NOTHING = "–";

export function showDriver(scene, focus, frozen) {
  // Old advice is worse than none, so it goes as soon as the data stops.
  const vehicle = frozen ? undefined : focus.vehicle;
  const [headline, reason] = vehicle ? [headlineOf(vehicle), reasonOf(vehicle)] : absence(focus, frozen);
  byId("driver").dataset.action = vehicle?.action ?? "none";
  setText("vehicle", caption(scene, focus));
  setText("headline", headline);
  setText("band", vehicle?.speed_range ? bandText(vehicle.speed_range) : "");
  setText("reason", reason);
  showDial(vehicle);
  setChildren(byId("facts"), terms(factsOf(vehicle, scene.time)));
}

function caption({ status }, { vehicleId }) {
  if (vehicleId === null) return "";
  return `${status.shadow ? "Not sent to vehicle" : "Vehicle"} ${vehicleId}`;
}

function absence(focus, frozen) {
  if (frozen) return ["No advice", "The data has stopped, so no advice is shown."];
  if (focus.pinned) return ["Not reporting", "It has left, or has not come yet. Pick another on the map."];
  return ["No vehicle in sight", "When one reports, its advice appears here."];
}

export function headlineOf({ action, speed, advised_speed: advised }) {
  if (action === "slow") {
    const verb = advised < speed - 0.5 ? "Slow to" : advised > speed + 1 ? "Aim for" : "Hold";
    return `${verb} ${speedText(advised)}`;
  }
  if (action === "go") return advised === null ? "Carry on" : `Carry on at ${speedText(advised)}`;
  if (action === "stop") return speed < STANDING ? "Wait for green" : "Prepare to stop";
  return "No advice";
}

function reasonOf({ action, reason, speed }) {
  if (speed < STANDING && action === "stop") return "The signal is not green yet.";
  if (speed < STANDING && action === "go") return "You should get through on this green.";
  return explainAdvice(action, reason);
}

function bandText([low, high]) {
  const from = speedNumber(low) === speedNumber(high) ? "" : `${speedNumber(low)} to `;
  return `Green at ${from}${speedText(high)}`;
}

/** The arc ends at the advised speed, the inner band spans those that meet green, and the needle is now. */
function showDial(vehicle) {
  const advised = vehicle?.advised_speed ?? null;
  const word = { go: "Go", stop: "Stop" }[vehicle?.action] ?? NOTHING;
  const numeric = advised !== null && vehicle.action !== "stop";
  setText("dial-value", numeric ? speedNumber(advised) : word);
  setText("dial-unit", numeric ? units.speed : advised !== null ? `roll at ${speedNumber(advised)}` : "");
  byId("dial-value").classList.toggle("word", !numeric);
  const angle = (speed) => Math.min(speed / (1.2 * (vehicle?.limit ?? 14)), 1) * SWEEP;
  const arc =
    vehicle && vehicle.action !== "none"
      ? angle(advised ?? (vehicle.action === "go" ? vehicle.speed : 0))
      : null;
  byId("dial-arc").setAttribute("visibility", arc === null ? "hidden" : "visible");
  byId("dial-arc").setAttribute("stroke-dasharray", `${arc ?? 0} 720`);
  const [low, high] = (vehicle?.speed_range ?? [0, 0]).map(angle);
  byId("dial-band").setAttribute("stroke-dasharray", `0 ${low} ${high - low} 720`);
  byId("dial-needle").setAttribute("visibility", vehicle ? "visible" : "hidden");
  byId("dial-needle").setAttribute("transform", `rotate(${angle(vehicle?.speed ?? 0)})`);
}

function factsOf(vehicle, now) {
  const { speed = null, distance = null, green_start: start = null, green_end: end = null } = vehicle ?? {};
  const showing = start !== null && start <= now;
  const green = showing
    ? end === null
      ? "now"
      : durationText(end - now)
    : start === null
      ? NOTHING
      : durationText(Math.ceil(start - now));
  return [
    [showing ? (end === null ? "Green" : "Green for") : "Green in", green],
    ["Stop line", distance === null ? NOTHING : lengthText(distance)],
    ["Speed now", speed === null ? NOTHING : speedText(speed)],
    typeof vehicle?.chance === "number"
      ? ["No-stop chance", shareText(vehicle.chance)]
      : ["Confidence", start === null ? NOTHING : shareText(vehicle.confidence)],
  ];
}
