// What is where on the screen, on a coarse grid. Text may cross a line if it must, but nothing
// that is taken.
import {between} from './geometry.js';

const CELL = 3;
const [LINE, TAKEN] = [1, 2];

export class Room {
  /**
   * @param {number} width
   * @param {number} height
   */
  constructor(width, height) {
    [this.columns, this.rows] = [width, height].map((side) => Math.floor(side / CELL));
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  /** @param {number[]} box */
  take(box) {
    const [left, top, right, bottom] = cellsOf(box);
    if (right <= 0 || left >= this.columns) return;
    for (let row = Math.max(0, top); row < Math.min(this.rows, bottom); row++) {
      const first = row * this.columns;
      this.cells.fill(TAKEN, first + Math.max(0, left), first + Math.min(this.columns, right));
    }
  }

  /** @param {Array<number[]>} line its two ends */
  cross([from, to]) {
    const steps = Math.min(5000, Math.ceil(between(from, to) / CELL));
    for (let step = 0; step < steps; step++) {
      const column = Math.floor((from[0] + (to[0] - from[0]) * step / steps) / CELL);
      const row = Math.floor((from[1] + (to[1] - from[1]) * step / steps) / CELL);
      if (column < 0 || column >= this.columns || row < 0 || row >= this.rows) continue;
      this.cells[row * this.columns + column] = this.cells[row * this.columns + column] || LINE;
    }
  }

  /**
   * @param {number[]} box
   * @returns {boolean} whether it is on the screen
   */
  holds(box) {
    const [left, top, right, bottom] = cellsOf(box);
    return left >= 1 && top >= 1 && right < this.columns && bottom < this.rows;
  }

  /**
   * @param {number[]} box
   * @returns {number} the cells of lines in it; Infinity if any is taken or off the screen
   */
  clutter(box) {
    const [left, top, right, bottom] = cellsOf(box);
    let count = 0;

    if (!this.holds(box)) return Infinity;
    for (let row = top; row < bottom; row++) {
      for (let cell = row * this.columns + left; cell < row * this.columns + right; cell++) {
        if (this.cells[cell] === TAKEN) return Infinity;
        count += this.cells[cell];
      }
    }
    return count;
  }
}

const cellsOf = ([left, top, width, height]) =>
  [left, top, left + width, top + height].map((edge) => Math.round(edge / CELL));

/**
 * @template T
 * @param {T[]} places
 * @param {function(T, number): number} penaltyOf
 * @returns {T|undefined} the one with the least penalty, unless that is infinite
 */
export function best(places, penaltyOf) {
  const penalties = places.map(penaltyOf);
  const least = d3.min(penalties);
  return least < Infinity ? places[penalties.indexOf(least)] : undefined;
}
