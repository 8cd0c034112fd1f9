// Which intersection, approach and vehicle the reader is looking at.

const INTEREST = { slow: 3, go: 2, stop: 1, none: 0 };
const LEAST_STAY_MS = 4000; // The page's own choice of vehicle changes no faster than can be read.

/** Until the reader picks a vehicle, the page follows one that shows advice at work. */
export class Focus {
  vehicleId = null;
  pinned = false;
  #approachChosen = false;
  #followedSince = 0;

  constructor(scene) {
    this.scene = scene;
    this.approach = scene.site.intersections[0].approaches[0];
  }

  get node() {
    return this.approach.node;
  }

  get vehicle() {
    return this.scene.vehicles.get(this.vehicleId);
  }

  /** Call after each snapshot. */
  update() {
    if (this.pinned) {
      this.approach = this.scene.site.approaches.get(this.vehicle?.approach) ?? this.approach;
      return;
    }
    if (!this.#approachChosen) this.#chooseBusiest([...this.scene.site.approaches.values()]);
    const [best] = this.scene.vehiclesOn(this.approach).sort(byInterest);
    const present = this.vehicle?.approach === this.approach.id;
    const dull = present && (this.vehicle.speed < 1 || this.vehicle.action === "none");
    if (
      !present ||
      (dull && performance.now() - this.#followedSince > LEAST_STAY_MS && byInterest(best, this.vehicle) < 0)
    ) {
      this.vehicleId = best?.id ?? (this.vehicle ?? this.scene.vehicles.values().next().value)?.id ?? null;
      this.#followedSince = performance.now();
    }
  }

  pickVehicle(id) {
    [this.vehicleId, this.pinned] = [id, id !== null];
    this.#approachChosen ||= this.pinned;
  }

  pickApproach(approach) {
    [this.approach, this.#approachChosen, this.pinned] = [approach, true, false];
  }

  pickIntersection(node) {
    this.pickApproach(node.approaches[0]);
    this.#chooseBusiest(node.approaches);
  }

  /** Steps through the intersection's vehicles, for readers without a pointer. */
  nextVehicle() {
    const vehicles = this.node.approaches.flatMap((approach) => this.scene.vehiclesOn(approach));
    return vehicles[(vehicles.indexOf(this.vehicle) + 1) % vehicles.length];
  }

  #chooseBusiest(approaches) {
    let most = 0;
    for (const approach of approaches) {
      const score = this.scene
        .vehiclesOn(approach)
        .reduce((sum, { action }) => sum + 1 + INTEREST[action], 0);
      if (score > most) [most, this.approach, this.#approachChosen] = [score, approach, true];
    }
  }
}

/** Moving before standing, advised before not, then those with some way to go but likely on the map. */
function byInterest(a, b) {
  const rank = ({ speed, action, distance }) =>
    speed < 1 ? 0 : INTEREST[action] - Math.abs(distance - 160) / 250 + 2;
  return rank(b) - rank(a);
}
