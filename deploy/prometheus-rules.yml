# Alarms for rsu-advisory. Scrape it as the job `rsu`, and list this file under `rule_files`.
# docs/how-to/operate.md says what to do about each.
groups:
  - name: rsu-advisory
    rules:
      - alert: RsuDown
        expr: up{job="rsu"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The service does not answer. Its log has the cause."}
      - alert: RsuBrokerAway
        expr: rsu_broker_connected == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "No advice goes out over MQTT. /readyz names the cause."}
      - alert: RsuBrokerUnsteady
        expr: increase(rsu_broker_reconnects_total[10m]) > 3
        labels: {severity: warning}
        annotations: {summary: "The broker keeps dropping the service. Read the broker's log."}
      - alert: RsuAdviceHarms
        expr: rsu_approach_advice{state="harm_found"} == 1
        labels: {severity: warning}
        annotations: {summary: "A trial found harm on approach {{ $labels.approach }}, so advice is off there."}
      - alert: RsuProblem
        expr: rsu_problem{reason!="no_feed"} == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.reason }}: /v1/status says what to check."}
      - alert: RsuFeedSilent
        # The second condition spares a site that has never had a feed.
        expr: rate(rsu_reports_total{kind="signal"}[2m]) == 0 and rsu_reports_total{kind="signal"} > 0
        labels: {severity: critical}
        annotations: {summary: "Signal reports have stopped. Check the controller's link."}
      - alert: RsuTimingUnknown
        expr: rsu_signal_groups{source="none"} > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Some signal groups at {{ $labels.intersection }} have no timing."}
      - alert: RsuClocksDiffer
        expr: rate(rsu_rejected_total{reason=~"stale|future"}[2m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Reports are refused for their time. /v1/status names the senders."}
      - alert: RsuOverloaded
        expr: rate(rsu_rejected_total{reason=~"overload|too_many_vehicles"}[2m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Reports are being shed. Split the site, or give it a faster core."}
      - alert: RsuSlow
        expr: histogram_quantile(0.99, rate(rsu_latency_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Advice takes over 0.1 s. Split the site, or give it a faster core."}
      - alert: RsuMessagesRefused
        expr: rate(rsu_rejected_total{reason!~"stale|future|overload|too_many_vehicles"}[2m]) > 0
        for: 10m
        labels: {severity: info}
        annotations: {summary: "Messages are refused as {{ $labels.reason }}. The log gives the topic."}
      - alert: RsuPolicyFails
        expr: increase(rsu_policy_failed_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "The model fails, and drivers get the fallback rule's advice."}
      - alert: RsuEngineErrors
        expr: increase(rsu_engine_errors_total[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Engine cycles fail. Record the input, and report it with the log."}
      - alert: RsuCannotWrite
        expr: rsu_recording == 0 or increase(rsu_state_errors_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "The recording or the learned state cannot be written. Check the disk."}
