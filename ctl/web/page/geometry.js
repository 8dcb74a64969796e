// Routers and links as points and lines on the screen.

export const ends = (/** @type {Link} */ {source, target}) => [source, target];
export const centre = (/** @type {Router} */ {sx, sy}) => [sx, sy];
export const distance = (/** @type {Router} */ a, /** @type {Router} */ b) =>
  Math.hypot(b.sx - a.sx, b.sy - a.sy) || 1;

/**
 * @param {Router} from
 * @param {Router} to
 * @param {number} share of the way
 * @param {number} [aside] pixels to the right of it
 * @returns {number[]}
 */
export function along(from, to, share, aside = 0) {
  const [dx, dy] = [to.sx - from.sx, to.sy - from.sy];
  const side = aside && aside / distance(from, to);
  return [from.sx + dx * share - dy * side, from.sy + dy * share + dx * side];
}

/**
 * @param {number[]} point
 * @param {Link} link
 * @returns {number}
 */
export function distanceToLink([x, y], {source, target}) {
  const [dx, dy] = [target.sx - source.sx, target.sy - source.sy];
  const share = ((x - source.sx) * dx + (y - source.sy) * dy) / distance(source, target) ** 2;
  const [nearX, nearY] = along(source, target, Math.max(0, Math.min(1, share)));
  return Math.hypot(nearX - x, nearY - y);
}

export const around = ([x, y], reach, angle) =>
  [x + reach * Math.cos(angle), y + reach * Math.sin(angle)];

// A box is its left, top, width and height.
export const boxAround = ([x, y], width, height) => [x - width / 2, y - height / 2, width, height];
export const grown = ([left, top, width, height], by) =>
  [left - by, top - by, width + 2 * by, height + 2 * by];
export const cornersOf = ([left, top, width, height]) =>
  [[left, top], [left + width, top], [left + width, top + height], [left, top + height]];
export const nearestIn = ([left, top, width, height], [x, y]) =>
  [Math.max(left, Math.min(left + width, x)), Math.max(top, Math.min(top + height, y))];
export const between = ([x, y], [otherX, otherY]) => Math.hypot(otherX - x, otherY - y);
