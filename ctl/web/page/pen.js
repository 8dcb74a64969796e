// Shapes and text, on a canvas; svg.js has the same for a file. Lengths are in screen pixels.

/**
 * @typedef {{fill: ?string, stroke: ?string, width: ?number, alpha: ?number, dash: ?Array}} Look
 * @typedef {{text: string, font: string, weight: number, family: string, size: number,
 *            width: number}} Type
 */

const WIDTHS_KEPT = 20000;
const ruler = document.createElement('canvas').getContext('2d');
const widths = new Map();

/**
 * @param {string} text
 * @param {number} weight
 * @param {number} size
 * @param {string} family
 * @returns {Type}
 */
export function typeset(text, weight, size, family) {
  const font = `${weight} ${Math.round(size)}px ${family}`;
  if (!widths.has(font + text)) {
    if (widths.size > WIDTHS_KEPT) widths.clear();
    ruler.font = font;
    widths.set(font + text, ruler.measureText(text).width);
  }
  return {text, font, weight, family, size, width: widths.get(font + text)};
}

export class Pen {
  /** @param {CanvasRenderingContext2D} context */
  constructor(context) {
    this.context = Object.assign(context, {lineCap: 'round', lineJoin: 'round'});
  }

  /**
   * @param {function(CanvasPath): void} trace
   * @param {Look} look
   */
  shape(trace, {fill, stroke, width = 1, alpha = 1, dash = []}) {
    const {context} = this;
    context.beginPath();
    trace(context);
    Object.assign(context,
      {fillStyle: fill, strokeStyle: stroke, lineWidth: width, globalAlpha: alpha});
    context.setLineDash(dash);
    if (fill) context.fill();
    if (stroke) context.stroke();
    context.setLineDash([]);
    context.globalAlpha = 1;
  }

  /**
   * @param {Array<Array<number[]>>} lines each a list of points; closed if it has more than two
   * @param {Look} look
   */
  paths(lines, look) {
    if (!lines.length) return;
    this.shape((path) => lines.forEach((points) => {
      points.forEach((point, i) => (i ? path.lineTo(...point) : path.moveTo(...point)));
      if (points.length > 2) path.closePath();
    }), look);
  }

  /**
   * @param {number[]} middle
   * @param {number} radius
   * @param {Look} look
   */
  disc([x, y], radius, look) {
    this.shape((path) => path.arc(x, y, radius, 0, 2 * Math.PI), look);
  }

  /**
   * @param {number[]} box left, top, width and height
   * @param {Look} look
   */
  pill([left, top, width, height], look) {
    const [radius, quarter] = [Math.min(width, height) / 2, Math.PI / 2];
    this.shape((path) => {
      path.arc(left + radius, top + height / 2, radius, quarter, 3 * quarter);
      path.arc(left + width - radius, top + height / 2, radius, -quarter, quarter);
      path.closePath();
    }, look);
  }

  /**
   * @param {Array<number[]>} points
   * @param {number} size
   * @param {string} color
   */
  crosses(points, size, color) {
    this.paths(points.flatMap(([x, y]) => [size, -size].map((dy) =>
      [[x - size, y - dy], [x + size, y + dy]])),
    {stroke: color, width: Math.max(1.5, size / 2.5)});
  }

  /**
   * @param {Type} type
   * @param {number[]} place of the left end, halfway up the letters
   * @param {{color: string, halo: ?string, angle: ?number}} look
   */
  write({text, font, size}, [x, y], {color, halo, angle}) {
    const {context} = this;
    const start = angle ? [0, 0.35 * size] : [x, y + 0.35 * size];

    if (!text) return;
    if (angle) {
      context.save();
      context.translate(x, y);
      context.rotate(angle);
    }
    Object.assign(context, {font, fillStyle: color, strokeStyle: halo, lineWidth: size / 3.5});
    if (halo) context.strokeText(text, ...start);
    context.fillText(text, ...start);
    if (angle) context.restore();
  }
}
