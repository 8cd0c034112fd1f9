// Whether what the page shows is live, and the notices that say when it is not.

import { byId, element, setChildren, setText } from "./dom.js";
import { problemTitle } from "./reasons.js";
import { countText, durationText } from "./units.js";

const LOST_AFTER = 3.5; // Seconds. Advice is valid for five.
const QUIET_AFTER = 5;
const RATE_WINDOW = 10; // A rate of nought means that nothing has come for this long.

const seconds = () => performance.now() / 1000;
const sum = (counts) => Object.values(counts).reduce((total, count) => total + count, 0);

export class Liveness {
  #answered = seconds();
  #ticked = seconds();
  #reported = seconds();
  #failure = null;
  #last = null; // The latest status.

  onSnapshot(status) {
    const [before, now] = [this.#last, seconds()];
    [this.#answered, this.#failure] = [now, null];
    const idle = !before && !status.reports_per_second ? RATE_WINDOW : 0;
    if (status.time !== before?.time) this.#ticked = now - idle;
    if (!before || sum(status.received) !== sum(before.received)) this.#reported = now - idle;
    this.#last = status;
  }

  onFailure(detail) {
    this.#failure = detail;
  }

  /** Returns whether the picture has stopped. */
  show(scene) {
    const [status, now] = [scene?.status, seconds()];
    const lost =
      byId("login").hidden &&
      (this.#failure !== null || (Boolean(status) && now - this.#answered > LOST_AFTER));
    const paused = status?.clock === "ticks" && status.time !== null && now - this.#ticked > QUIET_AFTER;
    const alarms = lost
      ? [this.#lost(now)]
      : status && byId("login").hidden
        ? this.#alarms(scene, paused, now)
        : [];
    const [tone, word] = alarms.find(([tone]) => tone !== "info") ?? this.#calm(status);
    byId("liveness").className = `pill ${tone}`;
    setText("liveness", word);
    const watchOnly = [
      "info",
      "Watch-only",
      "Advice is worked out and shown here, but none is sent to vehicles.",
    ];
    const notices = [...alarms, ...(status?.shadow ? [watchOnly] : [])];
    setChildren(
      byId("notices"),
      notices.map(([tone, title, text]) =>
        element("p", `notice ${tone}`, element("strong", "", `${title}.`), text),
      ),
    );
    const frozen = lost || paused || !byId("login").hidden;
    document.querySelector("main").classList.toggle("frozen", frozen);
    document.querySelector("main").classList.toggle("lost", lost);
    return frozen;
  }

  #calm(status) {
    if (!byId("login").hidden) return ["", "Token needed"];
    if (!status) return ["", "Connecting"];
    if (!sum(status.received)) return ["", "Waiting for reports"];
    return status.shadow ? ["info", "Live, watch-only"] : ["good", "Live"];
  }

  #lost(now) {
    const cause = this.#failure ? `The service says: ${this.#failure}.` : "The service does not answer.";
    const age = this.#last ? ` What you see is ${durationText(now - this.#answered)} old.` : "";
    return ["bad", "Connection lost", `${cause}${age} This page keeps trying.`];
  }

  #alarms({ status, omitted }, paused, now) {
    const alarms = [];
    if (!status.broker.connected) {
      alarms.push([
        "bad",
        "No broker",
        `No reports come in and no advice goes out over MQTT: ${status.broker.problem ?? "connecting"}.`,
      ]);
    }
    if (paused) {
      alarms.push([
        "warn",
        "Clock stopped",
        `The simulator has sent no tick for at least ${durationText(now - this.#ticked)}.`,
      ]);
    } else if (sum(status.received) && now - this.#reported > QUIET_AFTER) {
      alarms.push([
        "warn",
        "No reports",
        `Nothing has reported for at least ${durationText(now - this.#reported)}.`,
      ]);
    }
    alarms.push(...problemNotices(status.problems));
    const offsets = Object.entries(status.clock_offsets).map(
      ([name, off]) => `${name} is ${durationText(Math.abs(off))} ${off > 0 ? "ahead" : "behind"}`,
    );
    if (offsets.length) alarms.push(["warn", "Clocks differ", `Set the senders’ clocks: ${fewOf(offsets)}.`]);
    if (omitted)
      alarms.push([
        "info",
        "Large site",
        `The ${countText(omitted)} vehicles furthest from a stop line are served, but not drawn.`,
      ]);
    return alarms;
  }
}

/** One notice for each cause, however many intersections have it. A lost broker has its own. */
function problemNotices(problems) {
  const reasons = new Set(problems.map(({ reason }) => reason).filter((reason) => reason !== "no_broker"));
  return [...reasons].map((reason) => {
    const alike = problems.filter((problem) => problem.reason === reason);
    const places = alike.filter(({ intersection_id: id }) => id !== null).map(placeOf);
    const where = places.length ? `At ${fewOf(places)}: ` : "";
    const text = `${where}${alike[0].detail}`.replace(/^./, (first) => first.toUpperCase());
    return [...problemTitle(reason), text.replace(/\.?$/, ".")];
  });
}

function placeOf({ intersection_id: id, groups }) {
  return groups.length ? `${id} (group${groups.length > 1 ? "s" : ""} ${fewOf(groups)})` : id;
}

function fewOf(names) {
  return names.slice(0, 3).join(", ") + (names.length > 3 ? ` and ${names.length - 3} more` : "");
}
