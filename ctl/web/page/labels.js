// Showing text. ctl has judged where each label may stand (picture/labels.c), but only the page
// knows the zoom and the words. So a label takes the first of its places that is still free on the
// screen, and one that finds none is left out until the user zooms in.
import {along, around, between, boxAround, centre, distance, grown, nearestIn} from './geometry.js';
import {typeset} from './pen.js';

const NAME_LETTERS_MAX = 24;
const CELL = 3;

export class Labels {
  /** @param {View} view */
  constructor(view) {
    Object.assign(this, view);
    this.rows = d3.range(view.height / CELL).map(() => new Uint8Array(view.width / CELL));
    /** @type {Array<function(Pen): void>} */
    this.jobs = [];
    /** @type {Map<Router, number[]>} */
    this.nameBoxes = new Map();
  }

  /**
   * @param {number[]} box
   * @returns {{rows: Uint8Array[], left: number, right: number}} the screen's cells under it
   */
  cellsOf([x, y, width, height]) {
    const [left, top, right, bottom] =
      [x, y, x + width, y + height].map((edge) => Math.max(0, Math.round(edge / CELL)));
    return {rows: this.rows.slice(top, bottom), left, right};
  }

  take(box) {
    const {rows, left, right} = this.cellsOf(box);
    for (const row of rows) row.fill(1, left, right);
  }

  isOnScreen([x, y, width, height]) {
    return Math.min(x, y, this.width - x - width, this.height - y - height) > 1;
  }

  isFree(box) {
    const {rows, left, right} = this.cellsOf(box);
    return this.isOnScreen(box) && !rows.some((row) => row.subarray(left, right).includes(1));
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
   * A name that would stand as near to another router steps back, and gets a leader line.
   * @param {Router} router
   * @param {{name: string, color: string, note: string, noteColor: string, reach: number,
   *          isKey: boolean, insists: boolean, others: Router[]}} label  if it insists, it needs
   *   no room
   */
  beside(router, {name, color, note, noteColor, reach, isKey, insists, others}) {
    if (!name && !note) return;
    const {size, radius, colors: {ground: halo, ink}} = this;
    const short = name.length > NAME_LETTERS_MAX ? `${name.slice(0, NAME_LETTERS_MAX - 1)}…` : name;
    const [first, second] = [this.set(short, isKey ? 650 : 450), this.set(note, 650)];
    const indent = first.width + (name && note ? size / 3 : 0);
    const [width, middle] = [indent + second.width, centre(router)];
    // Among many small routers, labels keep their distance, or they would bury the map.
    const air = radius < 5 && !isKey ? (others.length ? 3 : 6) : 1;
    const close = others.filter((other) =>
      other !== router && distance(router, other) < width + reach + 4 * size).map(centre);
    const steps = !close.length ? 1 : isKey ? 3 : Math.min(3, Math.ceil(4 * radius / size));
    // In a crowd, only a name straight beside its router plainly belongs to it.
    const sides = router.sides.filter(([angle]) => others.length || Math.sin(2 * angle) ** 2 < 0.1);
    const places = d3.cross(d3.range(steps), sides, (step, [angle, across, down]) => {
      const [x, y] = around(middle, reach + air + 0.9 * size * step, angle);
      return {step, box: boxAround([x + across * width, y + down * size], width, size)};
    });
    const touch = (box) => nearestIn(grown(box, 1), middle);
    const isPlain = ({step, box}) => close.every((other) =>
      between(other, nearestIn(box, other)) >= reach + air + (step ? 0.6 : 0.8) * size &&
      (!step || between(other, d3.interpolate(middle, touch(box))(0.5)) >= radius + 4));
    const isFree = ({box}) => this.isFree(grown(box, air));
    const place = places.find((each) => isFree(each) && isPlain(each)) ||
      (isKey && places.find(isFree)) ||
      (insists && (places.find(({box}) => this.isOnScreen(box)) || places[0]));
    if (!place) return;

    const {box} = place;
    const share = radius / between(middle, touch(box));
    const leaders = place.step || !isPlain(place) ?
      [[d3.interpolate(middle, touch(box))(share), touch(box)]] : [];
    this.take(grown(box, 1));
    for (const ends of leaders) this.take(boxAround(d3.interpolate(...ends)(0.5), 4, 4));
    if (name) this.nameBoxes.set(router, box);
    this.jobs.push((pen) => {
      pen.paths(leaders, {stroke: ink, dash: [1, 2]});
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
    this.take(box);
    this.jobs.push((pen) => {
      pen.pill(box, {fill: this.colors.ground, stroke, width: Math.max(1, this.line * 0.55)});
      pen.write(type, [box[0] + (box[2] - type.width) / 2, box[1] + box[3] / 2], {color});
    });
  }

  /**
   * On the hull or the band, as near as there is room to where ctl has it.
   * @param {Outline} outline
   */
  region({region, color, hull, band}) {
    const type = this.set(region.label, 650, 0.85);
    const boxes = (band || d3.pairs([...hull, hull[0]]))
      .flatMap((line) => d3.range(0, 1, between(...line) > this.size ? 0.125 : 1)
        .map((share) => d3.interpolate(...line)(share)))
      .sort((a, b) => between(a, centre(region)) - between(b, centre(region)))
      .map((point) => boxAround(point, type.width + type.size, 1.55 * type.size));
    const box = boxes.find((each) => this.isFree(grown(each, 1))) ||
      boxes.find((each) => this.isOnScreen(each));
    if (box) this.pill(box, type, color, color);
  }

  /**
   * A word on a link.
   * @param {Link} link
   * @param {string} text
   * @param {number} wanted share of the way: 0.5, or else on one half of it
   * @param {string} color
   */
  tag({source, target, shares}, text, wanted, color) {
    const type = this.set(text, 500, 0.92);
    const box = shares.filter((share) => wanted === 0.5 || Math.abs(share - wanted) < 0.11)
      .map((share) => boxAround(along(source, target, share),
        Math.max(type.width + 0.5 * type.size, 1.15 * type.size), 1.15 * type.size))
      .find((each) => this.isFree(each));
    if (box) this.pill(box, type, color);
  }

  /**
   * Text that runs beside a link.
   * @param {Link} link
   * @param {string} text
   * @param {string} color
   * @returns {boolean} whether there was room
   */
  caption({source, target, shares, asides}, text, color) {
    const type = this.set(text, 500, 0.88);
    const {size, width} = type;
    const length = distance(source, target);
    const rightwards = source.sx < target.sx ? 1 : -1;
    const pointOf = ([share, aside], ahead) => along(source, target,
      share + rightwards * (ahead - width / 2) / length, rightwards * aside * size);
    const squares = (place) => d3.range(size / 2, width, size / 2)
      .map((ahead) => boxAround(pointOf(place, ahead), 0.8 * size, 0.8 * size));
    const place = width <= length - this.radius &&
      d3.cross(shares, asides).find((each) => squares(each).every((it) => this.isFree(it)));
    if (!place) return false;

    const [start, end] = [pointOf(place, 0), pointOf(place, width)];
    const angle = Math.atan2(end[1] - start[1], end[0] - start[0]);
    squares(place).forEach((square) => this.take(square));
    this.jobs.push((pen) => pen.write(type, start, {color, halo: this.colors.ground, angle}));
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
      this.take([x, y - 0.6 * size, indent + type.width, 1.2 * size]);
      this.jobs.push((pen) => {
        for (const share of hasRings ? [0.3, 0.55] : []) {
          pen.disc([x + 0.55 * size, y], share * size, {stroke: this.colors.rim, width: 1.3});
        }
        pen.write(type, [x + indent, y], {color: this.colors.muted, halo: this.colors.ground});
      });
    });
  }
}
