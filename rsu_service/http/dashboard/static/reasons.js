// The service's reason codes in plain words. A code that is not here is shown as it is, spaced out.

const ADVICE = {
  green_ahead: "At this pace you reach the signal while it is green.",
  keep_up: "Keep up this speed to cross before the green ends.",
  red_ahead: "At full speed you would arrive while the signal is still red.",
  queue_ahead: "Others are ahead of you at the signal. At this speed you reach them as they move off.",
  green_unsure: "You may or may not make this green, so watch the signal.",
  low_confidence: "The signal’s timing is too uncertain to advise on.",
  would_meet_red: "The speed proposed might have met red, so it was held back.",
  too_close: "You are too near the signal for advice to help. Watch the signal.",
  stop_avoidable: "A stop was proposed that may not be needed, so it was held back.",
  no_speed: "Slowing was proposed without a speed, so it was held back.",
  limit_below_floor: "The speed limit here is below the lowest speed that may be advised.",
  no_green_in_reach: "No green that you could reach is known yet.",
  route_unsure: "You will probably turn off before the signal.",
  not_signalised: "No signal controls your way through this junction.",
  no_signal_ahead: "There is no signal ahead on this road.",
  out_of_range: "The next signal is still too far away.",
  not_car_traffic: "Advice is for motor traffic, and this sender is not part of it.",
  position_unsure: "This vehicle’s position is too uncertain to tell which road it is on.",
  id_changed: "This vehicle now goes by another id.",
  off_road: "This vehicle is not on a lane of the site.",
  passed: "You have crossed the stop line.",
  timing_unknown: "The signal’s timing is not known yet.",
  plan_changed: "The signal’s plan has changed, and is being learned again.",
  feed_silent: "The signal controller has stopped reporting.",
  group_missing: "The signal controller reports nothing for your lane.",
  signal_off: "The signal is dark, flashing or out of service.",
  no_speed_advised: "The model chose to give no advice here.",
  shared_right_turn_lane: "Slowing you would hold up those who turn right from your lane.",
  signal_adapts: "The signal responds to traffic, so slowing early could delay your green.",
  movement_unsure: "You may be turning another way, whose green comes sooner.",
  may_turn_on_red: "Drivers here turn on red, so slowing for the green could delay you.",
  no_gain: "Slowing early would not help here, or would hold up others.",
  may_stop: "You may have to stop. Easing off now saves fuel either way.",
  not_following: "You are keeping your own speed, so no other is advised.",
  too_slow: "The speed proposed would have wasted your green, so it was held back.",
  switched_off: "Advice is switched off on this approach.",
  trial_control: "Advice is paused for now, to measure what difference it makes.",
  harm_found: "Advice is paused here, because it was found to do harm.",
  no_sure_green: "The signal’s greens vary too much to be sure of one.",
  stale: "This vehicle’s last report is too old.",
  future: "This vehicle’s clock is ahead of the service’s.",
  too_many_vehicles: "The service is tracking as many vehicles as it can.",
  shutdown: "The service has stopped.",
  shadow: "The service only watches, and sends no advice.",
  engine_error: "The service met a fault. Its log has the cause.",
  silent: "The policy in use never advises.",
};

// The same cause reads differently when no speed avoids the stop.
const STOPS = {
  red_ahead: "Even at the lowest speed that may be advised, you would arrive on red.",
  queue_ahead: "The queue ahead will not have moved off by the time you reach it.",
};

const PREFIXES = {
  handed_over: "The model left this case to its fallback.",
  policy_failed: "The model failed, so its fallback answered.",
};

const REFUSALS = {
  stale: "Too old: check the sender’s clock",
  future: "From the future: check the sender’s clock",
  out_of_order: "Older than the one before",
  repeated: "Sent twice",
  sender_not_allowed: "UDP sender not allowed",
  retained: "Retained by the broker",
  rate_limited: "One sender, too often",
  overload: "Shed under overload",
  too_many_vehicles: "Too many vehicles",
  unknown_intersection: "Intersection not in the site",
  unknown_detector: "Detector not in the site",
  id_mismatch: "Topic and payload ids differ",
  invalid_json: "Not JSON",
  invalid_utf8: "Not UTF-8",
  not_an_object: "Not a JSON object",
  signed: "Signed, and not verified",
  asn1_missing: "Needs the asn1 extra",
  no_clock: "Came before the first tick",
  unavailable: "Position or speed unavailable",
};

// A problem's tone and title. An `info` is how some sites normally run.
const PROBLEMS = {
  nothing_received: ["warn", "Nothing has arrived"],
  input_topic_silent: ["warn", "Input topic silent"],
  udp_silent: ["warn", "UDP silent"],
  udp_unsent: ["warn", "SPATEM not sent"],
  reports_stopped: ["warn", "Reports stopped"],
  no_vehicles: ["info", "No vehicles yet"],
  reports_refused: ["warn", "Reports refused"],
  feed_silent: ["warn", "Signal feed silent"],
  no_feed: ["info", "No signal feed"],
  timing_unknown: ["info", "Timing not known"],
  no_sure_green: ["info", "No sure green"],
  times_contradict: ["info", "Feed’s times contradict"],
  times_distrusted: ["info", "Feed’s times not kept"],
};

const lookUp = (table, code) => (Object.hasOwn(table, code) ? table[code] : undefined);

export function spacedOut(code) {
  return code.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
}

export function explainAdvice(action, reason) {
  const [code, ...prefixes] = reason.split(":").reverse();
  const cause =
    (action === "stop" && lookUp(STOPS, code)) || lookUp(ADVICE, code) || (code && `${spacedOut(code)}.`);
  return [cause, ...prefixes.map((prefix) => lookUp(PREFIXES, prefix) ?? `${spacedOut(prefix)}.`)].join(" ");
}

export const explainRefusal = (reason) => lookUp(REFUSALS, reason) ?? spacedOut(reason);

export const problemTitle = (reason) => lookUp(PROBLEMS, reason) ?? ["warn", spacedOut(reason)];
