// Checks the forecasts against the colours that follow, for as long as the page is open.

export const LEAD = 15; // Seconds ahead at which a green's start is noted.
const LEAST_LEAD = 10;
const MOST_KEPT = 100;

export class Accuracy {
  #nodes = new Map();

  /** The mean error of the latest green starts at an intersection, in seconds, and how many they are. */
  of(node) {
    const errors = [...(this.#nodes.get(node.id)?.errors.values() ?? [])];
    return { count: errors.length, mean: errors.reduce((sum, error) => sum + error, 0) / errors.length };
  }

  /** Call with `unbroken` false after a gap, in which a green may have come and gone. */
  note(scene, unbroken) {
    for (const { id, groups } of scene.intersections.values()) {
      if (!this.#nodes.has(id)) this.#nodes.set(id, { expected: new Map(), errors: new Map() });
      const { expected, errors } = this.#nodes.get(id);
      for (const [group, { colour, since, source, greens }] of Object.entries(groups)) {
        const lead = greens[0]?.start - scene.time;
        // Without a feed the colours are the forecast itself, and cannot check it.
        if (!unbroken || source === "estimated" || colour === "unknown") {
          expected.delete(group);
        } else if (colour === "green" && expected.has(group)) {
          const began = since ?? scene.time;
          errors.set(began, Math.max(errors.get(began) ?? 0, Math.abs(began - expected.get(group))));
          expected.delete(group);
        } else if (colour !== "green" && !expected.has(group) && lead <= LEAD && lead >= LEAST_LEAD) {
          expected.set(group, greens[0].start);
        }
      }
      while (errors.size > MOST_KEPT) errors.delete(errors.keys().next().value);
    }
  }
}
