// The site's fixed geometry, with what the views need worked out once.

const TURNS = ["u_turn", "left", "straight", "right"];
const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

export function prepareSite(site) {
  site.approaches = new Map();
  site.stopLanes = new Map();
  let keepsRight = 0;
  for (const node of site.intersections) {
    for (const approach of node.approaches) {
      prepareApproach(approach, node);
      site.approaches.set(approach.id, approach);
      for (const lane of approach.lanes) site.stopLanes.set(lane.id, lane);
      const [east, north] = approach.direction;
      const [x, y] = approach.lanes[0].path[0];
      keepsRight += Math.sign((x - node.centre[0]) * north - (y - node.centre[1]) * east);
    }
    node.bounds = boundsOf(node.approaches.flatMap((approach) => approach.lanes.map((lane) => lane.path[0])));
  }
  site.kerbSide = keepsRight >= 0 ? 1 : -1;
  site.bounds = boundsOf(site.lanes.flatMap((lane) => lane.points));
  return site;
}

function prepareApproach(approach, node) {
  approach.node = node;
  for (const lane of approach.lanes) {
    const [from, to] = [pointAt(lane.path, 4), lane.path[0]];
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;
    lane.direction = [(to[0] - from[0]) / length, (to[1] - from[1]) / length];
    lane.group = mainMovement(lane.movements)?.group ?? null;
  }
  const movements = approach.lanes.flatMap((lane) => lane.movements).filter(({ group }) => group !== null);
  approach.movements = movements.sort((a, b) => TURNS.indexOf(a.turn) - TURNS.indexOf(b.turn));
  approach.main = mainMovement(movements);
  approach.direction = approach.lanes[0].direction;
  const rightward = ({ path: [[x, y]] }) => x * approach.direction[1] - y * approach.direction[0];
  const across = [...approach.lanes].sort((a, b) => rightward(a) - rightward(b));
  approach.kerbLanes = new Map([
    [-1, across[0]],
    [1, across.at(-1)],
  ]); // By side: 1 is the drivers' right.
  approach.length = Math.min(approach.reach, Math.max(...approach.lanes.map((lane) => lane.path.at(-1)[2])));
  const from = Math.atan2(-approach.direction[0], -approach.direction[1]);
  approach.name = `From the ${COMPASS.at(Math.round(from / (Math.PI / 4)))} (${approach.id})`;
}

function mainMovement(movements) {
  const signalised = movements.filter(({ group }) => group !== null);
  return signalised.find(({ turn }) => turn === "straight") ?? signalised[0];
}

function boundsOf(points) {
  const bounds = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
  for (const [x, y] of points) {
    [bounds.west, bounds.east] = [Math.min(bounds.west, x), Math.max(bounds.east, x)];
    [bounds.south, bounds.north] = [Math.min(bounds.south, y), Math.max(bounds.north, y)];
  }
  return bounds;
}

/** The point `metres` back from the stop line. */
export function pointAt(path, metres) {
  const index = path.findIndex((point) => point[2] > metres);
  if (index < 1) return path.at(index);
  const [near, far] = [path[index - 1], path[index]];
  const share = (metres - near[2]) / (far[2] - near[2]);
  return [near[0] + (far[0] - near[0]) * share, near[1] + (far[1] - near[1]) * share];
}

/** The nearest point of a path, as `metres` from the stop line, and how far `off` it is. */
export function locate(path, [x, y]) {
  let nearest = { metres: 0, off: Infinity };
  path.reduce((near, far) => {
    const [east, north] = [far[0] - near[0], far[1] - near[1]];
    const share = Math.min(
      Math.max(((x - near[0]) * east + (y - near[1]) * north) / (east ** 2 + north ** 2 || 1), 0),
      1,
    );
    const off = Math.hypot(near[0] + east * share - x, near[1] + north * share - y);
    if (off < nearest.off) nearest = { metres: near[2] + (far[2] - near[2]) * share, off };
    return far;
  });
  return nearest;
}

/** The part of a path between two distances from the stop line. */
export function stretch(path, from, to) {
  return [
    pointAt(path, from),
    ...path.filter((point) => point[2] > from && point[2] < to),
    pointAt(path, to),
  ];
}
