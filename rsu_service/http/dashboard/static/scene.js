// The latest snapshot, indexed for the views, and the vehicles' movement between two snapshots.

const MOST_PROJECTION = 1.5; // Seconds for which a vehicle is assumed to keep its course.
const MOST_GLIDE = 80; // Metres. A longer step is shown as a jump.
const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Scene {
  status = null;
  time = null;
  vehicles = new Map();
  intersections = new Map();
  queues = new Map();
  #stepped = 0;
  #pace = 500; // Milliseconds between steps of the engine's time, as lately seen.

  constructor(site) {
    this.site = site;
  }

  take({ status, columns, vehicles, intersections }) {
    const [before, progress, now] = [this.vehicles, this.progress(), performance.now()];
    const stepped = status.time !== this.time;
    if (stepped) {
      this.#pace += 0.3 * (Math.min(now - this.#stepped, 2000) - this.#pace);
      this.#stepped = now;
    }
    [this.status, this.time, this.vehicles] = [status, status.time, new Map()];
    for (const row of vehicles) {
      const vehicle = Object.fromEntries(columns.map((name, index) => [name, row[index]]));
      if (vehicle.reason === "stale") continue;
      const ahead = vehicle.speed * Math.min(this.time - vehicle.time, MOST_PROJECTION);
      vehicle.to = [
        vehicle.x + ahead * Math.sin(vehicle.course),
        vehicle.y + ahead * Math.cos(vehicle.course),
      ];
      const old = before.get(vehicle.id);
      const from = old && (stepped ? placeOf(old, progress) : old.from);
      const near = from && Math.hypot(from[0] - vehicle.to[0], from[1] - vehicle.to[1]) < MOST_GLIDE;
      vehicle.from = near ? from : vehicle.to;
      this.vehicles.set(vehicle.id, vehicle);
    }
    this.omitted = status.vehicles - vehicles.length;
    this.intersections = new Map(intersections.map((node) => [node.id, node]));
    this.queues = new Map(intersections.flatMap((node) => node.queues));
  }

  /** From 0 to 1, how far the vehicles have glided toward their latest places. */
  progress() {
    return calm.matches ? 1 : Math.min((performance.now() - this.#stepped) / (1.2 * this.#pace), 1);
  }

  signal(approach, group) {
    return this.intersections.get(approach.node.id).groups[group];
  }

  queueOf(approach) {
    return Math.max(...approach.lanes.map((lane) => this.queues.get(lane.id) ?? 0));
  }

  vehiclesOn(approach) {
    return [...this.vehicles.values()].filter((vehicle) => vehicle.approach === approach.id);
  }
}

export function placeOf({ from, to }, progress) {
  return [from[0] + (to[0] - from[0]) * progress, from[1] + (to[1] - from[1]) * progress];
}
