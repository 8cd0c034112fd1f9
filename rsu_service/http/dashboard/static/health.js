// The health cards.

import { LEAD } from "./accuracy.js";
import { byId, element, setChildren, terms } from "./dom.js";
import { summarise } from "./effects.js";
import { explainAdvice, explainRefusal } from "./reasons.js";
import { countText, durationText, shareText } from "./units.js";

const SOURCES = {
  feed: "Sent by the controller",
  predicted: "Learned from its colours",
  estimated: "Estimated from vehicles",
};
const LEARNING = "No timing has been sent. It is learned from colours or vehicles, over several cycles.";

export function showHealth(scene, focus, accuracy, effects) {
  const { status } = scene;
  const timing = timingCard(scene.intersections.get(focus.node.id), accuracy.of(focus.node));
  const cards = [timing, effectsCard(effects), reportsCard(status), refusalsCard(status), serviceCard(status)];
  setChildren(byId("health"), cards);
}

function card(title, verdict, tone, rows) {
  const parts = [
    element("h2", "", title),
    element("p", `verdict ${tone}`, verdict),
    element("dl", "rows", ...terms(rows)),
  ];
  return element("article", "card", ...parts);
}

function timingCard(node, errors) {
  const groups = Object.values(node.groups);
  const known = groups.filter(({ greens }) => greens.length);
  const title = `Signal timing at ${node.id}`;
  if (!known.length) {
    const reason = groups[0]?.reason || "timing_unknown";
    const cause = reason === "timing_unknown" ? LEARNING : explainAdvice("none", reason);
    return card(title, "Not known", "warn", [[cause, ""]]);
  }
  const share = (source) => known.filter((group) => group.source === source).length;
  const [source] = Object.keys(SOURCES).sort((a, b) => share(b) - share(a));
  const confidence = known.reduce((sum, { greens }) => sum + greens[0].confidence, 0) / known.length;
  const checked = errors.count ? `${errors.mean.toFixed(1)} s, mean of ${errors.count}` : "none seen yet";
  return card(title, SOURCES[source], "", [
    ["Confidence in the next greens", shareText(confidence)],
    [`Green start error, ${LEAD} s ahead`, source === "estimated" ? "needs a feed" : checked],
    ["Cycle", node.cycle === null ? "not known" : `${Math.round(node.cycle)} s`],
    ...(known.length < groups.length
      ? [["Groups with a forecast", `${known.length} of ${groups.length}`]]
      : []),
  ]);
}

function effectsCard(approaches) {
  const link = Object.assign(element("a", "", "See each approach"), { href: "effects" });
  const { text, tone } = summarise(approaches);
  const off = approaches.filter(({ advice }) => advice === "harm_found" || advice === "switched_off");
  return card("Effect of advice", text, tone, [
    ["Vehicles scored", countText(approaches.reduce((sum, { vehicles }) => sum + vehicles, 0))],
    ...(off.length ? [["Approaches switched off", countText(off.length)]] : []),
    [link, ""],
  ]);
}

function reportsCard({ reports_per_second: rate, vehicles, latency, counts, shadow }) {
  const ms = (seconds) => (seconds * 1000).toFixed(seconds < 0.01 ? 1 : 0);
  return card("Reports", `${rate < 10 ? rate : countText(rate)} a second`, rate ? "" : "warn", [
    ["Vehicles tracked", countText(vehicles)],
    ["Latency, median / 99%", latency ? `${ms(latency.median)} / ${ms(latency.p99)} ms` : "–"],
    [shadow ? "Advisories, not sent" : "Advisories sent", countText(counts.advisories ?? 0)],
  ]);
}

function refusalsCard({ rejected }) {
  const reasons = Object.entries(rejected)
    .filter(([, count]) => count)
    .sort((a, b) => b[1] - a[1]);
  const total = reasons.reduce((sum, [, count]) => sum + count, 0);
  const rows = reasons.map(([reason, count]) => [explainRefusal(reason), countText(count)]);
  return card(
    "Refused messages",
    total ? `${countText(total)} since the start` : "None",
    "",
    total ? rows : [["Every message was accepted.", ""]],
  );
}

function serviceCard({ broker, policy, clock, uptime, version }) {
  return card(
    "Broker and service",
    broker.connected ? "Connected" : "Not connected",
    broker.connected ? "" : "bad",
    [
      [broker.url, broker.reconnects ? `reconnected ${countText(broker.reconnects)}×` : ""],
      ["Policy, clock", `${policy}, ${clock}`],
      [`Version ${version}`, `up ${durationText(uptime)}`],
    ],
  );
}
