// A pen that writes SVG.
import {Pen} from './pen.js';

const NAMESPACE = 'http://www.w3.org/2000/svg';

// XML cannot hold every character that a name may have.
const legible = (/** @type {string} */ text) => text.replace(/[\p{Cc}\ufffe\uffff]/gu, '\ufffd');
const short = (/** @type {(string|number)} */ numbers) =>
  String(numbers).replace(/-?\d+\.\d+(e-\d+)?/g, (number) => Number(Number(number).toFixed(2)));

export class SvgPen extends Pen {
  /**
   * @param {number} width
   * @param {number} height
   * @param {string} title
   */
  constructor(width, height, title) {
    super({});
    this.root = document.createElementNS(NAMESPACE, 'svg');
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

    for (const [name, value] of Object.entries(attributes)) {
      if (value) made.setAttribute(name, short(value));
    }
    made.textContent = legible(text);
    this.root.append('\n', made);
  }

  shape(trace, {fill = 'none', stroke, width = 1, alpha = 1, dash = []}) {
    const d = d3.path();
    trace(d);
    this.add('path', {d, fill, stroke, 'stroke-width': stroke && width,
      'stroke-dasharray': dash.join(' '), 'opacity': alpha < 1 && alpha});
  }

  write({text, weight, family, size}, [x, y], {color, halo, angle}) {
    const type = {x, 'y': y + 0.35 * size, 'font-weight': weight > 500 && 'bold',
      'font-size': Math.round(size), 'font-family': family,
      'transform': angle && `rotate(${angle * 180 / Math.PI} ${x} ${y})`};
    const behind = {'fill': 'none', 'stroke': halo, 'stroke-width': size / 3.5};

    if (text && halo) this.add('text', {...type, ...behind, 'aria-hidden': 'true'}, text);
    if (text) this.add('text', {...type, fill: color}, text);
  }

  /** @returns {string} */
  toString() {
    return `${new XMLSerializer().serializeToString(this.root)}\n`;
  }
}
