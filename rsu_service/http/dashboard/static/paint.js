// What both canvases draw with: the theme's colours, marks, arrows and labels.

const NAMES = "card ground road kerb rule ink muted go slow stop none yellow queue platoon on-colour".split(
  " ",
);
const TAU = 2 * Math.PI;

export const colours = {};

export function readTheme() {
  const style = getComputedStyle(document.body);
  for (const name of NAMES) colours[name] = style.getPropertyValue(`--${name}`).trim();
  colours.font = style.fontFamily;
}

/** How a signal's colour is shown: always with its word. */
export function lamp(colour) {
  const [word, fill, text] = {
    green: ["Green", colours.go, colours["on-colour"]],
    red: ["Red", colours.stop, colours["on-colour"]],
    yellow: ["Yellow", colours.yellow, "#16222e"],
    red_yellow: ["Red-yellow", colours.stop, colours["on-colour"]],
    flashing: ["Flashing", colours.kerb, colours.ink],
    dark: ["Dark", colours.kerb, colours.ink],
  }[colour] ?? ["Unknown", colours.kerb, colours.ink];
  return { word, fill, text };
}

/** The canvas's context, cleared, in CSS pixels at the screen's own resolution. */
export function begin(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
    Math.round(size * devicePixelRatio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { lineJoin: "round", textBaseline: "middle" });
}

export function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

export function stroke(pen, points, colour, width, { alpha = 1, dash = [], cap = "butt" } = {}) {
  trace(pen, points);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha, lineCap: cap });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
  pen.globalAlpha = 1;
}

export function box(pen, x, y, width, height, colour, { alpha = 1, radius = 0 } = {}) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
  pen.beginPath();
  pen.roundRect(x, y, width, height, radius);
  pen.fill();
  pen.globalAlpha = 1;
}

export function textWidth(pen, text, size = 11, weight = 600) {
  pen.font = `${weight} ${size}px ${colours.font}`;
  return pen.measureText(text).width;
}

export function label(pen, text, x, y, colour, { size = 11, weight = 400, align = "left", halo } = {}) {
  Object.assign(pen, { font: `${weight} ${size}px ${colours.font}`, textAlign: align, fillStyle: colour });
  if (halo) Object.assign(pen, { strokeStyle: halo, lineWidth: 3 }).strokeText(text, x, y);
  pen.fillText(text, x, y);
}

const OUTLINES = {
  go: [
    [0, -1.3],
    [0.95, 1.05],
    [0, 0.55],
    [-0.95, 1.05],
  ],
  slow: [
    [0, -1.35],
    [1, 0],
    [0, 1.35],
    [-1, 0],
  ],
  stop: [
    [-0.75, -0.75],
    [0.75, -0.75],
    [0.75, 0.75],
    [-0.75, 0.75],
  ],
};

/** A vehicle. Each advice has its own shape as well as its own colour. */
export function mark(pen, action, x, y, course, size) {
  const [sin, cos] = [Math.sin(course) * size, Math.cos(course) * size];
  const outline = OUTLINES[action];
  if (outline) {
    trace(
      pen,
      outline.map(([right, down]) => [x + right * cos - down * sin, y + right * sin + down * cos]),
    );
    pen.closePath();
    Object.assign(pen, { fillStyle: colours[action], strokeStyle: colours.card, lineWidth: 1.5 }).stroke();
    pen.fill();
  } else {
    ring(pen, x, y, 0.6 * size, colours.none, 1.5, colours.card);
  }
}

export function ring(pen, x, y, radius, colour, width, fill) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TAU);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

const ARROWS = {
  straight: "M0 5V-5M-3-2 0-5 3-2",
  left: "M3 5V0Q3-2 1-2H-4M-1-5-4-2-1 1",
  right: "M-3 5V0Q-3-2-1-2H4M1-5 4-2 1 1",
  u_turn: "M3 5V-2A2.5 2.5 0 0 0-2-2V4M-4.5 1.5-2 4 .5 1.5",
};

/** A turn as on a road sign, from the driver's seat. */
export function arrow(pen, turn, x, y, colour) {
  pen.save();
  pen.translate(x, y);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5, lineCap: "round" }).stroke(
    new Path2D(ARROWS[turn]),
  );
  pen.restore();
}
