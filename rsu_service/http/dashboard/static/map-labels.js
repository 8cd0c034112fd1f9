// Where each approach's countdown goes: near its stop line, off the roads, and clear of the others.

const CELL = 8; // Pixels.
const ROAD_COST = 25; // Covering one cell of road is as bad as standing this many pixels further off.
const ASIDE = [0, 20, 45, 75, 110];
const BEHIND = [0, 25, 55, 90, -40, -80];

const cellOf = (x, y) => Math.floor(x / CELL) * 4096 + Math.floor(y / CELL);

/** Worked out when the view changes, not as the signals do, so that the labels stand still. */
export function placeLabels(site, view, approaches, sizeOf, buttons) {
  const roads = roadCells(site, view);
  const placed = [];
  for (const approach of approaches) {
    if (!approach.main || !view.shows(view.toScreen(approach.lanes[0].path[0]))) continue;
    const free = candidates(approach, site.kerbSide, view, sizeOf(approach)).filter((spot) =>
      [buttons, ...placed].every((other) => !overlap(spot, other)),
    );
    for (const spot of free) spot.cost += ROAD_COST * (hidden(spot, roads, view) + crossed(spot, placed));
    const [best] = free.sort((a, b) => a.cost - b.cost);
    if (best) placed.push(best);
  }
  return placed;
}

function roadCells(site, view) {
  const cells = new Set();
  for (const lane of site.lanes) {
    lane.points.map(view.toScreen).reduce((from, to) => {
      const steps = Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]) / CELL);
      for (let step = 0; step < steps && view.shows(from, steps * CELL); step++) {
        const at = [
          from[0] + ((to[0] - from[0]) * step) / steps,
          from[1] + ((to[1] - from[1]) * step) / steps,
        ];
        if (view.shows(at)) cells.add(cellOf(...at));
      }
      return to;
    });
  }
  return cells;
}

function candidates(approach, kerbSide, view, [width, height]) {
  const back = [-approach.direction[0], approach.direction[1]];
  const extent = ([x, y]) => (Math.abs(x) * width + Math.abs(y) * height) / 2;
  return [kerbSide, -kerbSide].flatMap((sign) => {
    const side = [approach.direction[1] * sign, approach.direction[0] * sign];
    const anchor = view.toScreen(approach.kerbLanes.get(sign).path[0]);
    return ASIDE.flatMap((aside) =>
      BEHIND.map((behind) => {
        const [out, up] = [extent(side) + 1.6 * view.scale + 20 + aside, extent(back) + 14 + behind];
        const x = Math.round(anchor[0] + side[0] * out + back[0] * up - width / 2);
        const y = Math.round(anchor[1] + side[1] * out + back[1] * up - height / 2);
        return {
          x,
          y,
          width,
          height,
          anchor,
          approach,
          cost: Math.hypot(aside, behind) + (sign === kerbSide ? 0 : 60),
        };
      }),
    );
  });
}

/** The cells under a label that are road, or off the map. */
function hidden({ x, y, width, height }, roads, view) {
  let count = 0;
  for (let right = 0; right < width + CELL; right += CELL) {
    for (let down = 0; down < height + CELL; down += CELL) {
      count += roads.has(cellOf(x + right, y + down)) || !view.shows([x + right, y + down]);
    }
  }
  return count;
}

/** How much of the line to a label runs under other labels, or theirs under it. */
function crossed(spot, placed) {
  const under = ({ anchor, x, y, width, height }, other) =>
    [0.2, 0.35, 0.5, 0.65, 0.8].filter((share) => {
      const at = {
        x: anchor[0] + (x + width / 2 - anchor[0]) * share,
        y: anchor[1] + (y + height / 2 - anchor[1]) * share,
      };
      return overlap({ ...at, width: 0, height: 0 }, other);
    }).length;
  return placed.reduce((sum, other) => sum + 2 * (under(spot, other) + under(other, spot)), 0);
}

export function overlap(a, b) {
  return (
    a.x < b.x + b.width + 6 && b.x < a.x + a.width + 6 && a.y < b.y + b.height + 6 && b.y < a.y + a.height + 6
  );
}
