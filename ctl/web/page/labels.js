// Finding room for text. First come, first served: no label covers a router, an arrowhead or
// another label, and one that finds no room is left out until the user zooms in.
// `ctl draw` places its own, once and on a sheet that can grow. Here the room changes with the
// zoom, the screen and the destination, and a recording has no ctl to ask.
import {
  along, around, between, boxAround, centre, cornersOf, distance, grown, nearestIn,
} from './geometry.js';
import {typeset} from './pen.js';
import {best, Room} from './room.js';

const NAME_LETTERS_MAX = 24;
const SHARES = [0, -0.08, 0.08, -0.16, 0.16, -0.24, 0.24];
// In cells of a link that would be covered.
const PENALTY = {leader: 12, stranger: 80, otherRegion: 10000};

const clampOne = (/** @type {number} */ value) => Math.max(-1, Math.min(1, value));
const midway = (a, b) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];

export class Labels {
  /** @param {View} view */
  constructor(view) {
    Object.assign(this, view);
    this.room = new Room(view.width, view.height);
    /** @type {Array<function(Pen): void>} */
    this.jobs = [];
    /** @type {Map<Router, number[]>} */
    this.nameBoxes = new Map();
  }

  /** @param {Pen} pen */
  paint(pen) {
    for (const job of this.jobs) job(pen);
  }

  /**
   * @param {string} text
   * @param {number} weight
   * @param {number} [share] of the ordinary size
   * @returns {Type}
   */
  set(text, weight, share = 1) {
    return typeset(text, weight, Math.max(10, this.size * share), this.colors.font);
  }

  /**
   * @param {Router} router
   * @param {string} color
   */
  inside({name, sx, sy}, color) {
    const type = typeset(name, 650, this.radius * (name.length > 2 ? 0.7 : 0.92), this.colors.font);
    this.jobs.push((pen) => pen.write(type, [sx - type.width / 2, sy], {color}));
  }

  /**
   * A name must plainly belong to its router. Where it would stand as near to another, it steps
   * back and gets a leader line, or is left out.
   * @param {Router} router
   * @param {{width: number, reach: number, isKey: boolean, others: ?Array}} needs  without
   *   `others`, in haste
   * @returns {Array<{box: Array<number>, hasLeader: boolean, penalty: number, misleads: boolean}>}
   */
  placesAround(router, {width, reach, isKey, others}) {
    const {size} = this;
    const middle = centre(router);
    const gap = (box, point) => between(point, nearestIn(box, point));
    const close = (others || []).filter((other) =>
      other !== router && distance(router, other) < width + reach + 4 * size).map(centre);
    const steps = !close.length ? 1 : isKey ? 3 : Math.min(3, Math.ceil(4 * this.radius / size));

    return d3.range(steps).map((step) => 0.9 * size * step).flatMap((leader) =>
      d3.range(0, 16, others ? 1 : 4).map((bearing) => {
        const angle = Math.PI * bearing / 8;
        const [x, y] = around(middle, reach + leader, angle);
        const box = boxAround([x + clampOne(3 * Math.cos(angle)) * width / 2,
          y + clampOne(1.5 * Math.sin(angle)) * size / 2], width, size);
        const limit = leader ? reach + 0.6 * size : gap(box, middle) + 0.8 * size;
        const isDoubtful = close.some((other) => gap(box, other) < limit);
        return {box, hasLeader: leader > 0 || isDoubtful,
          penalty: (bearing % 2 ? 0.6 : bearing % 4 ? 0.4 : bearing === 4 ? 0 : 0.2) +
            PENALTY.leader * leader / size + (isDoubtful ? PENALTY.stranger : 0),
          misleads: isDoubtful && !isKey};
      }));
  }

  /**
   * @param {Router} router
   * @param {{name: string, color: string, note: string, noteColor: string, reach: number,
   *          isKey: boolean, insists: boolean, others: ?Array}} label  if it insists, it needs
   *   no room
   */
  beside(router, {name, color, note, noteColor, reach, isKey, insists, others}) {
    if (!name && !note) return;
    const short = name.length > NAME_LETTERS_MAX ? `${name.slice(0, NAME_LETTERS_MAX - 1)}…` : name;
    const [first, second] = [this.set(short, isKey ? 650 : 450), this.set(note, 650)];
    const indent = first.width + (name && note ? this.size / 3 : 0);
    // Among many small routers, labels keep their distance, or they would bury the map.
    const air = this.radius < 5 && !isKey ? (others ? 3 : 6) : 1;
    const places = this.placesAround(router, {width: indent + second.width, reach: reach + air,
      isKey, others});
    const isBarred = ({box, hasLeader}) => hasLeader && others && others.some((other) =>
      other !== router && between(centre(other), midway(centre(router),
        nearestIn(box, centre(router)))) < this.radius + 4);
    const place = best(places, (each) => {
      const penalty = each.penalty + this.room.clutter(grown(each.box, air));
      return each.misleads || (penalty < Infinity && isBarred(each)) ? Infinity : penalty;
    }) ||
      (insists && best(places, ({box: [left, , width], penalty}) =>
        penalty + (left < 0 || left + width > this.width ? 1000 : 0)));
    if (!place) return;

    const {box, hasLeader} = place;
    const halo = this.room.clutter(grown(box, 1)) > 0 && this.colors.ground;
    const [x, y] = nearestIn(grown(box, 1), centre(router));
    const start = along(router, {sx: x, sy: y}, this.radius / between([x, y], centre(router)));
    this.room.take(grown(box, 1));
    if (hasLeader) this.room.take(boxAround(midway(start, [x, y]), 4, 4));
    if (name) this.nameBoxes.set(router, box);
    this.jobs.push((pen) => {
      if (hasLeader) pen.paths([[start, [x, y]]], {stroke: this.colors.ink, dash: [1, 2]});
      pen.write(first, [box[0], box[1] + box[3] / 2], {color, halo});
      pen.write(second, [box[0] + indent, box[1] + box[3] / 2], {color: noteColor, halo});
    });
  }

  /**
   * @param {number[]} box
   * @param {Type} type
   * @param {string} color
   * @param {?string} stroke
   */
  pill(box, type, color, stroke) {
    this.room.take(box);
    this.jobs.push((pen) => {
      pen.pill(box, {fill: this.colors.ground, stroke, width: Math.max(1, this.line * 0.55)});
      pen.write(type, [box[0] + (box[2] - type.width) / 2, box[1] + box[3] / 2], {color});
    });
  }

  /**
   * On the outline or the band, as high up as there is room, and away from other regions.
   * @param {Outline} outline
   * @param {Outline[]} others
   */
  region({region, color, hull, band}, others) {
    const type = this.set(region.label, 650, 0.85);
    const lines = band || hull.map((point, i) => [point, hull[(i + 1) % hull.length]]);
    const edge = lines.flatMap(([point, next]) =>
      (between(point, next) > this.size ? [0, 0.25, 0.5, 0.75] : [0])
        .map((share) => point.map((value, axis) => value + share * (next[axis] - value))));
    const middle = d3.mean(hull, ([x]) => x);
    const boxOf = (point) => boxAround(point, type.width + type.size, 1.55 * type.size);
    const isShared = (point) => others.some((other) => other.hull !== hull && !other.band &&
      cornersOf(boxOf(point)).some((corner) => d3.polygonContains(other.hull, corner)));
    const place = best(edge, (each) => 60 * this.room.clutter(grown(boxOf(each), 1)) + each[1] +
      Math.abs(each[0] - middle) / 3 + (isShared(each) ? PENALTY.otherRegion : 0)) ||
      best(edge.filter((each) => this.room.holds(boxOf(each))), (each) => each[1]);
    if (place) this.pill(boxOf(place), type, color, color);
  }

  /**
   * A word on a link, away from links that cross it.
   * @param {Link} link
   * @param {string} text
   * @param {number} wanted share of the way
   * @param {string} color
   */
  tag({source, target}, text, wanted, color) {
    const type = this.set(text, 500, 0.92);
    const boxes = SHARES.map((share) => boxAround(
      along(source, target, wanted + share * (wanted === 0.5 ? 1 : 0.5)),
      Math.max(type.width + 0.5 * type.size, 1.15 * type.size), 1.15 * type.size));
    const box = best(boxes, (each, index) => this.room.clutter(each) + index);
    if (box) this.pill(box, type, color);
  }

  /**
   * Text that runs beside a link.
   * @param {Router[]} pair from left to right
   * @param {string} text
   * @param {string} color
   * @returns {boolean} whether there was room
   */
  caption([left, right], text, color) {
    const type = this.set(text, 500, 0.88);
    const {size, width} = type;
    const length = distance(left, right);
    const squares = ({start, aside}) => d3.range(size / 2, width, size / 2).map((ahead) =>
      boxAround(along(left, right, start + ahead / length, aside), 0.8 * size, 0.8 * size));
    const places = width > length - this.radius ? [] : SHARES.flatMap((share) =>
      [-1.35, 1.35, -1.9, 1.9].map((side) =>
        ({start: 0.5 + share - width / 2 / length, aside: side * size})));
    const place = best(places, (each, index) =>
      squares(each).reduce((sum, square) => sum + this.room.clutter(square), index / 4));
    if (!place) return false;

    const halo = squares(place).some((it) => this.room.clutter(it)) && this.colors.ground;
    const angle = Math.atan2(right.sy - left.sy, right.sx - left.sx);
    squares(place).forEach((square) => this.room.take(square));
    this.jobs.push((pen) =>
      pen.write(type, along(left, right, place.start, place.aside), {color, halo, angle}));
    return true;
  }

  /**
   * Along the bottom edge, from the left.
   * @param {Array<{text: string, hasRings: ?boolean}>} entries
   */
  legend(entries) {
    const size = Math.max(11, 0.75 * this.size);
    let next = [size, this.height - size];

    entries.forEach(({text, hasRings}) => {
      const type = typeset(text, 450, size, this.colors.font);
      const indent = hasRings ? 1.6 * size : 0;
      const fits = next[0] === size || next[0] + indent + type.width < this.width;
      const [x, y] = fits ? next : [size, next[1] - 1.5 * size];
      next = [x + indent + type.width + 2 * size, y];
      this.room.take([x, y - 0.6 * size, indent + type.width, 1.2 * size]);
      this.jobs.push((pen) => {
        for (const share of hasRings ? [0.3, 0.55] : []) {
          pen.discs([[x + 0.55 * size, y]], share * size, {stroke: this.colors.rim, width: 1.3});
        }
        pen.write(type, [x + indent, y], {color: this.colors.muted, halo: this.colors.ground});
      });
    });
  }
}
