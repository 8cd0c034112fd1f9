// The diagram's signal rows: the colours seen so far, then the greens expected.

import { arrow, box, colours, label, lamp, stroke, textWidth } from "./paint.js";

export const SIGNAL_ROW = 16;
const BAR = SIGNAL_ROW - 2;

/** One movement for each turn. The main one comes last, on the stop line. */
export function signalRows({ movements, main }) {
  if (!main) return [];
  const others = movements.filter(({ turn, group }) => turn !== main.turn && group !== main.group);
  return [...new Map(others.map((movement) => [movement.turn, movement])).values(), main];
}

export function drawSignalRows(pen, frame, scene, approach, past) {
  signalRows(approach).forEach((movement, index) => {
    const row = new Row(pen, frame, 4 + index * SIGNAL_ROW, movement === approach.main);
    arrow(pen, movement.turn, frame.left - 12, row.top + BAR / 2 - 1, colours.muted);
    row.bar(frame.first, frame.last, colours.rule, 0.6);
    for (const span of past.colours.get(movement.group) ?? []) row.seen(span);
    row.expected(scene.signal(approach, movement.group).greens);
  });
}

class Row {
  constructor(pen, frame, top, isMain) {
    Object.assign(this, { pen, frame, top, isMain });
  }

  seen({ colour, start, end }) {
    const { word, fill, text } = lamp(colour);
    this.bar(start, end, fill, 1, word, text);
    if (colour === "green") this.#band(start, end);
  }

  expected(greens) {
    let reached = this.frame.now;
    for (const green of greens) {
      const [start, end] = [Math.max(green.start, reached), green.end ?? green.sure_end ?? this.frame.last];
      const sureStart = Math.min(Math.max(green.sure_start ?? end, start), end);
      const sureEnd = Math.max(Math.min(green.sure_end ?? end, end), sureStart);
      this.bar(reached, start, colours.stop, 0.2, "Not green", colours.ink);
      this.#hatch(start, sureStart);
      this.bar(sureStart, sureEnd, colours.go, 0.35, "Green ahead", colours.ink);
      this.#band(sureStart, sureEnd);
      this.#hatch(sureEnd, end);
      reached = Math.max(end, reached);
    }
    if (!greens.length) this.bar(reached, this.frame.last, colours.rule, 0, "No forecast", colours.muted);
  }

  bar(start, end, fill, alpha, word, ink) {
    const [left, width] = this.#span(start, end);
    box(this.pen, left, this.top, width, BAR, fill, { alpha });
    const text = [word, word?.split(" ")[0]].find(
      (it) => it && it !== "Not" && textWidth(this.pen, it, 10) + 8 < width,
    );
    if (text)
      label(this.pen, text, left + width / 2, this.top + BAR / 2 + 0.5, ink, {
        size: 10,
        weight: 600,
        align: "center",
      });
  }

  /** The main movement's green reaches down the diagram, to show which lines meet it. */
  #band(start, end) {
    const [[left, width], { top, bottom }] = [this.#span(start, end), this.frame];
    if (this.isMain) box(this.pen, left, top, width, bottom - top, colours.go, { alpha: 0.07 });
  }

  #hatch(start, end) {
    const [left, width] = this.#span(start, end);
    for (let x = left; x < left + width - 3; x += 4)
      stroke(
        this.pen,
        [
          [x, this.top + BAR],
          [x + 3, this.top],
        ],
        colours.go,
        1,
      );
  }

  #span(start, end) {
    const { first, last, x } = this.frame;
    const left = x(Math.max(start, first));
    return [left, Math.max(x(Math.min(end, last)) - left, 0)];
  }
}
