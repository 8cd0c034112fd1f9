// What the service has measured about its own advice, for the dashboard and the page on effects.

import { get, sleep } from "./connection.js";

const PERIOD_MS = 10000;

export const VERDICTS = {
  harms: { word: "Harms", tone: "bad" },
  helps: { word: "Helps", tone: "good" },
  unclear: { word: "Unclear", tone: "" },
};

const approachesText = (count) => `${count} ${count === 1 ? "approach" : "approaches"}`;

/** One sentence on all the approaches, and its tone. */
export function summarise(approaches) {
  const count = (wanted) => approaches.filter(({ verdict }) => verdict === wanted).length;
  const of = `of ${approachesText(approaches.length)}`;
  if (count("harms")) return { text: `Harms ${count("harms")} ${of}`, tone: "bad" };
  if (count("helps")) return { text: `Helps on ${count("helps")} ${of}`, tone: "good" };
  return { text: approaches.some(({ trial }) => trial) ? "No verdict yet" : "No trial has run", tone: "" };
}

/** Calls `onEffects` with each new answer, or with null when the service gives none. */
export async function watchEffects(onEffects) {
  for (;;) {
    if (!document.hidden) await onEffects(await get("v1/effects").catch(() => null));
    await sleep(PERIOD_MS);
  }
}
