// An area or AS is the rounded hull of its routers and their names. Where that would take in a
// stranger, it is a band along its own links instead.
import {around, centre, cornersOf, ends} from './geometry.js';

const CORNERS = 32;
const COLORS = 6;

/**
 * @typedef {{region: Region, color: string, hull: Array<number[]>, band: ?Array,
 *            margin: number}} Outline
 */

const ring = (/** @type {number[]} */ middle, /** @type {number} */ reach) =>
  d3.range(CORNERS).map((corner) => around(middle, reach, 2 * Math.PI * corner / CORNERS));

/**
 * @param {Region} region
 * @returns {Array<Array<number[]>>} a line for each of its links, and a dot for each router
 */
function bandOf({key, number, members}) {
  const isWithin = (link) => (key === 'area' ? (link.details.area || 0) === number :
    ends(link).every(({details}) => details.as === number));
  return members.flatMap((router) => [[router, router],
    ...[...router.links.values()].filter((link) => link.source === router && isWithin(link))
      .map(ends)]).map((pair) => pair.map(centre));
}

/**
 * @param {Region[]} regions
 * @param {Router[]} routers those on the screen
 * @param {View} view
 * @param {Map<Router, number[]>} nameBoxes
 * @returns {Outline[]}
 */
export function outlineRegions(regions, routers, {radius, size, colors}, nameBoxes) {
  const margin = radius + Math.min(1.3 * size, 3 * radius);
  const inView = new Set(routers);

  return regions.flatMap((region, index) => {
    const members = new Set(region.members);
    // From afar, a circle round every router says nothing.
    if (members.size === 1 && (radius < 4 || !inView.has(region.members[0]))) return [];
    const middles = region.members.map(centre);
    const boxes = region.members.map((it) => nameBoxes.get(it));
    const hull = d3.polygonHull([
      ...(d3.polygonHull(middles) || middles).flatMap((middle) => ring(middle, margin)),
      ...boxes.filter(Boolean).flatMap(cornersOf).flatMap((corner) => ring(corner, 0.95 * size)),
    ]);
    const hasStranger = members.size > 1 && routers.some((router) =>
      !members.has(router) && d3.polygonContains(hull, centre(router)));
    const color = colors[`region-${region.number === 0 ? 0 : 1 + index % (COLORS - 1)}`];
    return [{region, color, margin, hull, band: hasStranger ? bandOf(region) : null}];
  });
}

/**
 * @param {Pen} pen
 * @param {Outline} outline
 * @param {number} line
 */
export function paintRegion(pen, {color, hull, band, margin}, line) {
  if (band) {
    pen.paths(band, {stroke: color, width: 1.6 * margin, alpha: 0.17});
    return;
  }
  pen.paths([hull], {fill: color, alpha: 0.1});
  pen.paths([hull], {stroke: color, width: Math.max(1, line * 0.55), alpha: 0.6});
}
