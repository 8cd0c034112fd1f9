// SI comes in; the reader's units go out.

import { stored } from "./dom.js";

const SYSTEMS = new Map([
  ["km/h", { speed: "km/h", perMetreSecond: 3.6, length: "m", perMetre: 1 }],
  ["mph", { speed: "mph", perMetreSecond: 2.23694, length: "ft", perMetre: 3.28084 }],
]);

export let units = SYSTEMS.get(stored("localStorage", "units")) ?? SYSTEMS.get("km/h");

export function chooseUnits(name) {
  units = SYSTEMS.get(name);
  stored("localStorage", "units", name);
}

export const speedNumber = (speed) => String(Math.round(speed * units.perMetreSecond));
export const speedText = (speed) => `${speedNumber(speed)} ${units.speed}`;
export const lengthText = (metres) => `${Math.round(metres * units.perMetre)} ${units.length}`;
export const countText = (count) => Math.round(count).toLocaleString("en");
export const shareText = (share) => `${Math.floor(share * 100 + 1e-9)}%`;

export function durationText(seconds) {
  if (seconds < 120) return `${Math.max(Math.round(seconds), 0)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/** The longest length up to `metres` that is a round number in the reader's units. */
export function roundLength(metres) {
  const most = metres * units.perMetre;
  const decade = 10 ** Math.floor(Math.log10(most));
  return ([5, 2, 1].find((step) => step * decade <= most) * decade) / units.perMetre;
}
