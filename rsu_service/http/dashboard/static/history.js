// The recent past of every approach. The page keeps it, so that the service need not.

import { Accuracy } from "./accuracy.js";

export const KEPT = 100; // Seconds.
const LONGEST_GAP = 12; // Nothing is drawn across a longer one, as when the tab was hidden.
const LEAST_STEP = 0.9;

export class History {
  #approaches = new Map();
  accuracy = new Accuracy();
  began = null;
  #time = null;

  of(approach) {
    if (!this.#approaches.has(approach.id)) {
      this.#approaches.set(approach.id, { trips: [], open: new Map(), queue: [], colours: new Map() });
    }
    return this.#approaches.get(approach.id);
  }

  note(scene) {
    const now = scene.time;
    if (now === null || now === this.#time) return;
    if (this.#time === null || now < this.#time || now > this.#time + KEPT) {
      this.#approaches.clear();
      this.began = now;
    }
    const unbroken = now > this.#time && now - this.#time <= LONGEST_GAP;
    this.#time = now;
    this.accuracy.note(scene, unbroken);
    for (const vehicle of scene.vehicles.values()) {
      if (vehicle.approach !== null) extendTrip(this.of({ id: vehicle.approach }), vehicle);
    }
    for (const approach of scene.site.approaches.values()) {
      const past = this.of(approach);
      closeTrips(past, approach, scene);
      if (!unbroken && past.queue.length) past.queue.push([past.queue.at(-1)[0], 0], [now, 0]);
      past.queue.push([now, scene.queueOf(approach)]);
      past.queue = past.queue.filter(([time]) => time > now - KEPT - LONGEST_GAP);
      for (const { group } of approach.movements) {
        const spans = (past.colours.get(group) ?? []).filter(({ end }) => end > now - KEPT);
        past.colours.set(group, extendColours(spans, scene.signal(approach, group), now, unbroken));
      }
    }
  }
}

function extendTrip(past, { id, time, distance, speed, action }) {
  let trip = past.open.get(id);
  if (!trip || time - trip.points.at(-1).time > LONGEST_GAP) {
    trip = { id, points: [] };
    past.open.set(id, trip);
    past.trips.push(trip);
  }
  if (!trip.points.length || time - trip.points.at(-1).time >= LEAST_STEP) {
    trip.points.push({ time, distance, speed, action });
    if (trip.points[0].time < time - KEPT - LONGEST_GAP) trip.points.shift();
  }
}

function closeTrips(past, approach, scene) {
  for (const [id, trip] of past.open) {
    const vehicle = scene.vehicles.get(id);
    if (vehicle?.approach === approach.id) continue;
    past.open.delete(id);
    const last = trip.points.at(-1);
    const crossed = last.time + last.distance / Math.max(last.speed, 2);
    // It left between two samples. Had it time to reach the line, that is where it went.
    if (vehicle && crossed <= scene.time + 1 && scene.time - last.time <= LONGEST_GAP) {
      trip.points.push({ ...last, time: Math.min(crossed, scene.time), distance: 0 });
    }
  }
  past.trips = past.trips.filter(({ points }) => points.at(-1).time > scene.time - KEPT);
}

function extendColours(spans, { colour, since }, now, unbroken) {
  const last = spans.at(-1);
  if (last?.colour === colour && unbroken) {
    last.end = now;
    return spans;
  }
  const start = Math.min(Math.max(since ?? now, last?.end ?? -Infinity), now);
  if (last && unbroken) last.end = start;
  return [...spans, { colour, start, end: now }];
}
