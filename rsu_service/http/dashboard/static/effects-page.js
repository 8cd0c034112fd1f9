// The page that an engineer can hand on: the trial's verdicts and the scorecard of every approach.

import { get } from "./connection.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { summarise, VERDICTS, watchEffects } from "./effects.js";
import { countText } from "./units.js";

const MEASURES = {
  stops: { title: "Stops", unit: "", decimals: 2 },
  travel_time: { title: "Time", unit: " s", decimals: 1 },
  fuel: { title: "Fuel", unit: " g", decimals: 1 },
};
const STATES = {
  on: "Advice is on",
  trial: "On trial",
  shadow: "Watch-only",
  switched_off: "Off in the site file",
  harm_found: "Switched off",
};
const ORDER = Object.keys(VERDICTS);

const dateText = (time) =>
  new Date(time * 1000).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
const signed = (value, decimals) =>
  `${Number(value.toFixed(decimals)) < 0 ? "−" : "+"}${Math.abs(value).toFixed(decimals)}`;
const percent = (share) => (share === null ? "–" : `${Math.round(share * 100)}%`);
const amount = (value, { unit, decimals }) => (value === null ? "–" : value.toFixed(decimals) + unit);
const small = (text) => element("small", "", text);

function showTable(id, titles, rows, whenEmpty) {
  const head = element("tr", "", ...["Approach", ...titles].map((title) => element("th", "", title)));
  const body = rows.map(([{ approach_id, intersection_id }, ...cells]) =>
    element(
      "tr",
      "",
      element("th", "", approach_id, small(`Intersection ${intersection_id}`)),
      ...cells.map((cell) => element("td", "", ...[cell].flat())),
    ),
  );
  const parts = [element("thead", "", head), element("tbody", "", ...body)];
  setChildren(byId(id), rows.length ? parts : [element("caption", "muted", whenEmpty)]);
}

function changeCell(trial, name) {
  const [measure, found] = [MEASURES[name], trial.changes[name]];
  if (!found) return "–";
  const without = small(`without advice ${amount(found.before, measure)}`);
  if (found.low === null) return ["Too early to say", without];
  const tone = trial.worse.includes(name) ? "bad" : trial.better.includes(name) ? "good" : "";
  const inPercent = (value) => Math.max((100 * value) / found.before, -100);
  const text = found.before
    ? (value) => `${signed(inPercent(value), 1)}%`
    : (value) => signed(value, measure.decimals) + measure.unit;
  return [element("span", tone, text(found.change)), small(`${text(found.low)} to ${text(found.high)}`), without];
}

function trialRow(approach) {
  const { trial, verdict, advice } = approach;
  const notes = [STATES[advice]];
  if (trial.retry_at !== null)
    notes.push(trial.running ? `Next try ${dateText(trial.retry_at)}` : "Until a new trial clears it");
  if (trial.changes.backed_up?.low > 0) notes.push("Traffic backs up out of sight");
  return [
    approach,
    [element("span", `pill ${VERDICTS[verdict].tone}`, VERDICTS[verdict].word), ...notes.map(small)],
    ...Object.keys(MEASURES).map((name) => changeCell(trial, name)),
    [
      `${countText(trial.advised_vehicles)} / ${countText(trial.unadvised_vehicles)}`,
      small(`${countText(trial.pairs)} pairs of blocks`),
      small(`since ${dateText(trial.since)}`),
    ],
  ];
}

function scorecardRow(approach) {
  return [
    approach,
    STATES[approach.advice],
    countText(approach.vehicles),
    ...Object.entries(MEASURES).map(([name, measure]) => amount(approach[name], measure)),
    percent(approach.advised),
    percent(approach.followed),
    approach.since === null ? "–" : dateText(approach.since),
  ];
}

function outcomeRows(approach) {
  return approach.outcomes.map(({ action, vehicles, chance, came_true }) => [
    approach,
    action,
    countText(vehicles),
    chance === null ? "not stated" : percent(chance),
    percent(came_true),
  ]);
}

async function show(approaches) {
  const status = approaches && (await get("v1/status").catch(() => null));
  const lost = element("p", "notice bad", "The service does not answer, so these figures may be out of date.");
  setChildren(byId("notices"), status ? [] : [lost]);
  if (!status) return;
  setText("area", status.area);
  const asOf = status.time === null ? "" : `, as of ${dateText(status.time)}`;
  setText("about", `Policy ${status.policy}, measured by rsu-advisory ${status.version}${asOf}.`);
  setText("summary", `The trial’s verdict: ${summarise(approaches).text.toLowerCase()}`);
  const tried = approaches.filter(({ trial }) => trial);
  tried.sort((a, b) => ORDER.indexOf(a.verdict) - ORDER.indexOf(b.verdict));
  const measures = Object.values(MEASURES).map(({ title }) => title);
  showTable(
    "trial",
    ["Verdict", ...measures, "Vehicles with / without advice"],
    tried.map(trialRow),
    "Start the service with --trial to measure the difference that advice makes.",
  );
  showTable(
    "scorecard",
    ["State", "Vehicles", ...measures, "Advised", "Followed", "Since"],
    approaches.map(scorecardRow),
  );
  showTable(
    "outcomes",
    ["Advice", "Drivers", "Stated chance", "Came true"],
    approaches.flatMap(outcomeRows),
    "No driver has followed such advice to the stop line yet.",
  );
  document.querySelector("main").hidden = false;
}

byId("print").onclick = () => print();
watchEffects(show);
