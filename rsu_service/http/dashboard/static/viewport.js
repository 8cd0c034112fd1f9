// The part of the site that the map shows, and the gestures that move it.

const LEAST_SCALE = 0.01; // Pixels a metre.
const MOST_SCALE = 24;
const CLICK_SLOP = 6;
const KEY_STEPS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };

export class Viewport {
  centre = [0, 0];
  scale = 1;
  #pointers = new Map();
  #travel = 0;

  constructor(canvas, { onChange, onClick, onHover }) {
    Object.assign(this, { canvas, onChange });
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#travel = this.#pointers.size ? Infinity : 0;
      this.#pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    canvas.onpointermove = (event) => {
      if (this.#pointers.has(event.pointerId)) this.#drag(event.pointerId, [event.offsetX, event.offsetY]);
      else onHover([event.offsetX, event.offsetY]);
    };
    canvas.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
    canvas.onpointerup = (event) => {
      if (this.#pointers.delete(event.pointerId) && this.#travel < CLICK_SLOP)
        onClick([event.offsetX, event.offsetY]);
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), [event.offsetX, event.offsetY]);
    };
    canvas.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in KEY_STEPS) this.pan(...KEY_STEPS[event.key]);
      else if ("+=-".includes(event.key)) this.zoom(event.key === "-" ? 1 / 1.5 : 1.5);
      else return;
      event.preventDefault();
    };
    this.measure();
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  toScreen = ([x, y]) => [
    this.width / 2 + (x - this.centre[0]) * this.scale,
    this.height / 2 - (y - this.centre[1]) * this.scale,
  ];

  shows([x, y], margin = 0) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  /** Show the bounds with `margin` metres around them. */
  fit({ west, east, south, north }, margin) {
    this.measure();
    this.centre = [(west + east) / 2, (south + north) / 2];
    const scale = Math.min(
      this.width / (east - west + 2 * margin),
      this.height / (north - south + 2 * margin),
    );
    this.scale = Math.min(Math.max(scale, LEAST_SCALE), MOST_SCALE);
    this.onChange();
  }

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
    this.onChange();
  }

  /** The point under (x, y) stays there. */
  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const [right, down] = [x - this.width / 2, y - this.height / 2];
    this.pan(-right, -down);
    this.scale = Math.min(Math.max(this.scale * factor, LEAST_SCALE), MOST_SCALE);
    this.pan(right, down);
  }

  #drag(id, to) {
    const from = this.#pointers.get(id);
    const other = [...this.#pointers].find(([key]) => key !== id)?.[1];
    this.#pointers.set(id, to);
    this.#travel += apart(from, to);
    if (other) this.zoom(apart(to, other) / (apart(from, other) || 1), other);
    else this.pan(to[0] - from[0], to[1] - from[1]);
  }
}

export const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
