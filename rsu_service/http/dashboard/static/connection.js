// Asks the service for a snapshot twice a second, and only while the page can be seen.

import { byId, setText, stored } from "./dom.js";

const PERIOD_MS = 500;
const RETRY_MS = 2000;
const TIMEOUT_MS = 15000; // Long enough for a large site on a slow link. The page turns grey much sooner.

let token = stored("sessionStorage", "token");

/** Calls `onSite` before the first snapshot of each run of the service. */
export async function watch({ onSite, onSnapshot, onFailure }) {
  let run = null;
  for (;;) {
    while (document.hidden) await event(document, "visibilitychange");
    const started = performance.now();
    let snapshot, site;
    try {
      snapshot = await get("dashboard/live");
      if (snapshot.run !== run) site = await get("dashboard/site");
    } catch (error) {
      onFailure(error.detail ?? "");
      await sleep(RETRY_MS);
      continue;
    }
    run = snapshot.run;
    try {
      if (site) onSite(site);
      onSnapshot(snapshot);
    } catch (error) {
      reportError(error); // One bad picture must not end the watch.
    }
    await sleep(PERIOD_MS - (performance.now() - started));
  }
}

/** The JSON at `path`. It asks the reader for the token if the service wants one. */
export async function get(path) {
  for (;;) {
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await fetch(path, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.ok) return response.json();
    if (response.status !== 401) throw await response.json();
    await askForToken();
  }
}

async function askForToken() {
  if (token) setText("login-hint", "That token was refused. It is the value of the service’s RSU_TOKEN.");
  byId("login").hidden = false;
  byId("token").focus();
  (await event(byId("login"), "submit")).preventDefault();
  token = stored("sessionStorage", "token", byId("token").value.trim());
  byId("login").reset();
  byId("login").hidden = true;
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const event = (target, name) =>
  new Promise((resolve) => target.addEventListener(name, resolve, { once: true }));
