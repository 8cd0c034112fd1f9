// What an empty site says: how to send a first report.

import { byId, setText, stored } from "./dom.js";

export function showWelcome({ site, status }) {
  byId("welcome").hidden = status.received.vehicle > 0;
  const url = new URL("v1/reports", location.href);
  const address = (url.origin + url.pathname).replaceAll("'", "%27");
  const login = stored("sessionStorage", "token") ? ' -H "Authorization: Bearer $RSU_TOKEN"' : "";
  const { lat, lon } = site.example;
  const lines = [
    `while curl -fsS --noproxy 127.0.0.1,localhost '${address}'${login} \\`,
    `  -d '{"station_id": "first", "time": '$(date +%s)',`,
    `       "lat": ${lat}, "lon": ${lon}, "speed": 0}'`,
    "do echo; sleep 1; done",
  ];
  setText("first-report", lines.join("\n"));
  setText("first-topic", `${site.topic}cam/{station_id}`);
}
