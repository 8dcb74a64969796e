// Takes the calls that pen.js makes of a canvas, and writes them down as SVG.

const NAMESPACE = 'http://www.w3.org/2000/svg';

// XML cannot hold every character that a name may have.
const legible = (/** @type {string} */ text) => text.replace(/[\p{Cc}\ufffe\uffff]/gu, '\ufffd');
const short = (/** @type {(string|number)} */ numbers) =>
  String(numbers).replace(/-?\d+\.\d+(e-\d+)?/g, (number) => Number(Number(number).toFixed(2)));

export class SvgContext {
  /**
   * @param {number} width
   * @param {number} height
   * @param {string} title
   */
  constructor(width, height, title) {
    this.root = document.createElementNS(NAMESPACE, 'svg');
    Object.assign(this, {globalAlpha: 1, dash: [], transform: ''});
    Object.entries({width, height, 'viewBox': `0 0 ${width} ${height}`, 'stroke-linecap': 'round',
      'stroke-linejoin': 'round'}).forEach((attribute) => this.root.setAttribute(...attribute));
    this.add('title', {}, title);
  }

  /**
   * @param {string} tag
   * @param {Object} attributes those that are empty are left out
   * @param {string} [text]
   */
  add(tag, attributes, text = '') {
    const made = document.createElementNS(NAMESPACE, tag);
    const all = {...attributes, transform: this.transform,
      opacity: this.globalAlpha < 1 && short(this.globalAlpha)};

    for (const [name, value] of Object.entries(all)) if (value) made.setAttribute(name, value);
    made.textContent = legible(text);
    this.root.append('\n', made);
  }

  beginPath() { this.path = d3.path(); }
  moveTo(...point) { this.path.moveTo(...point); }
  lineTo(...point) { this.path.lineTo(...point); }
  arc(...circle) { this.path.arc(...circle); }
  closePath() { this.path.closePath(); }
  setLineDash(dash) { this.dash = dash; }
  save() { this.saved = this.transform; }
  restore() { this.transform = this.saved; }
  translate(x, y) { this.transform += short(`translate(${x} ${y})`); }
  rotate(angle) { if (angle) this.transform += short(` rotate(${angle * 180 / Math.PI})`); }

  /** @returns {Object} */
  get outline() {
    return {'fill': 'none', 'stroke': this.strokeStyle, 'stroke-width': short(this.lineWidth),
      'stroke-dasharray': short(this.dash.join(' '))};
  }

  /** @returns {Object} */
  get type() {
    const [, weight, size, family] = this.font.match(/^(\d+) ([\d.]+)px (.*)$/);
    return {'font-weight': weight > 500 && 'bold', 'font-size': size, 'font-family': family};
  }

  fill() { this.add('path', {d: short(this.path), fill: this.fillStyle}); }
  stroke() { this.add('path', {d: short(this.path), ...this.outline}); }

  fillText(text, x, y) {
    this.add('text', {x: short(x), y: short(y), ...this.type, fill: this.fillStyle}, text);
  }

  strokeText(text, x, y) {
    this.add('text',
      {'x': short(x), 'y': short(y), ...this.type, ...this.outline, 'aria-hidden': 'true'}, text);
  }

  /** @returns {string} */
  toString() {
    return `${new XMLSerializer().serializeToString(this.root)}\n`;
  }
}
