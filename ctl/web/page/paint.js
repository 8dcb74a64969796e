// One frame of the map. All is drawn in screen pixels, so lines and type stay crisp at any zoom.
// Whatever a colour says, a shape, a dash or a word says too.
import {along, around, boxAround, centre, cornersOf, distance, ends} from './geometry.js';
import {Labels} from './labels.js';
import {isLoaded, isStopped, LOAD_LEAST} from './network.js';
import {changesRoutes, travels} from './replay.js';
import {labelLegend, labelLinks, labelRouters} from './wording.js';

/**
 * @typedef {{network: Network, tree: ?Tree, path: ?Object, router: ?Router, link: ?Link,
 *            circuits: Array<string[]>, demands: Object, pulled: ?Router[], motion: Array}} Scene
 *   `pulled` is a link that the user is drawing
 * @typedef {{colors: Object, width: number, height: number, hovered: ?Object, radius: number,
 *            size: number, line: number, namesFitInside: boolean}} View
 * @typedef {{region: Region, color: string, hull: Array<number[]>, band: ?Array}} Outline
 */

const SMALL_REGION = 8;

const ring = (middle, reach) => d3.range(32).map((i) => around(middle, reach, Math.PI * i / 16));
const lineOf = ([from, to], aside = 0) => [along(from, to, 0, aside), along(from, to, 1, aside)];
const linesOf = (/** @type {Link[]} */ links) => links.map((link) => lineOf(ends(link)));

export class Painter {
  /**
   * Works out where everything goes. Routers must have their place on the screen in `sx` and `sy`.
   * @param {Scene} scene
   * @param {View} view
   */
  constructor(scene, view) {
    const {network, tree, path} = scene;
    const spans = (a, b, most) => Math.max(a, b) > -50 && Math.min(a, b) < most + 50;
    const isInView = (a, b) => spans(a.sx, b.sx, view.width) && spans(a.sy, b.sy, view.height);

    Object.assign(this, scene, view);
    this.routers = [...network.routers.values()].filter((router) => isInView(router, router));
    this.links = network.links.filter((link) => isInView(...ends(link)));
    this.marked = new Set([this.router, this.link, this.hovered, ...tree ? tree.ends : []]);
    this.onPath =
      new Set(path ? [...path.names, ...[...path.branches].map(({to}) => to.name)] : []);
    this.lanes = (this.demands.links || []).map((lane) => ({...lane,
      link: network.link(lane.source, lane.target), from: network.routers.get(lane.source),
      to: network.routers.get(lane.target)})).filter(({link}) => link);
    this.margin = this.radius + Math.min(1.3 * this.size, 3 * this.radius);
    this.rim = Math.max(2.5, Math.min(this.radius * 0.4, 2.2 * this.line));
    this.arrows = tree ? this.planTree() : [];
    this.labels = new Labels(view);
    this.reserveRoom();
    labelLegend(this);
    // Small regions are drawn round their routers' names. Large ones count for more than a name.
    const areSmall = network.regions.every(({members}) => members.length <= SMALL_REGION);
    if (areSmall) labelRouters(this);
    // From afar, a circle round every router says nothing.
    this.outlines = network.regions.filter(({members: [first, second]}) =>
      second || (this.radius >= 4 && isInView(first, first))).map((it) => this.outlineOf(it));
    for (const outline of this.outlines) this.labels.region(outline);
    if (!areSmall) labelRouters(this);
    labelLinks(this);
  }

  /**
   * @param {Router} router
   * @returns {number} how far it reaches from its middle
   */
  reachOf({details}) {
    return this.radius + this.rim *
      (details.isLiar || details.isController ? 1.7 : details.isBorder ? 1 : 0);
  }

  /**
   * @param {Region} region
   * @returns {Outline}
   */
  outlineOf(region) {
    const middles = region.members.map(centre);
    const names = region.members.map((it) => this.labels.nameBoxes.get(it)).filter(Boolean);
    const hull = d3.polygonHull([
      ...(d3.polygonHull(middles) || middles).flatMap((middle) => ring(middle, this.margin)),
      ...names.flatMap(cornersOf).flatMap((corner) => ring(corner, 0.95 * this.size))]);
    return {region, hull, color: this.colors[`region-${region.color}`],
      band: region.band && region.band.map((pair) => pair.map(centre))};
  }

  /**
   * @param {Hop[]} hops
   * @param {Look} look
   * @param {number} [aside]
   * @returns {{shafts: Array, heads: Array, look: Look}}
   */
  planArrows(hops, look, aside = 0) {
    const size = look.width * 1.8 + Math.min(this.radius, 16) * 0.35 + 2;
    const [shafts, heads] = [[], []];

    for (const {from, to} of hops) {
      const length = distance(from, to);
      const tip = length - this.reachOf(to) - 1.5;
      const at = (ahead, side = 0) => along(from, to, ahead / length, aside + side * size);
      const hasHead = tip - this.radius > 1.3 * size;
      shafts.push([at(0), at(hasHead ? tip - size : length)]);
      if (hasHead) heads.push([at(tip), at(tip - size, 0.5), at(tip - size, -0.5)]);
    }
    return {shafts, heads, look};
  }

  /** @returns {Object[]} arrows that do not arrive are dashed */
  planTree() {
    const {colors, line, tree, path} = this;
    const chosen = new Set(path ? [...path.hops, ...path.branches] : []);
    const having = (fate) => tree.hops.filter((hop) => hop.fate === fate && !chosen.has(hop));
    const hasFailed = path && !['arrives', 'unseen'].includes(path.fate);
    const marked = path && (hasFailed || path.isPinged) ? [...path.hops] : [];
    const bold = line * 1.5 + 2;
    const failing = (width) => ({stroke: colors.bad, width, dash: [width * 1.2, width * 2]});

    return [
      this.planArrows(having('arrives'),
        {stroke: path ? colors.branch : colors.tree, width: line * (path ? 1.2 : 1.5)}),
      this.planArrows(having('doomed'), {...failing(line * 1.3), alpha: 0.6}),
      this.planArrows(having('lost'), failing(bold * 0.8)),
      this.planArrows([...chosen].filter((hop) => !marked.includes(hop) && hop.fate !== 'loops'),
        {stroke: colors.accent, width: bold}),
      this.planArrows(marked.filter(({fate}) => fate !== 'loops'),
        hasFailed ? failing(bold) : {stroke: colors.good, width: bold + 1}),
      this.planArrows(tree.hops.filter(({fate}) => fate === 'loops'), failing(bold * 0.8), bold),
    ];
  }

  reserveRoom() {
    const {labels} = this;

    for (const router of this.routers) {
      labels.take(boxAround(centre(router), 2 * this.reachOf(router), 2 * this.reachOf(router)));
    }
    for (const head of this.arrows.flatMap(({heads}) => heads)) {
      const [across, down] = [0, 1].map((axis) => d3.extent(head, (point) => point[axis]));
      labels.take([across[0], down[0], across[1] - across[0], down[1] - down[0]]);
    }
    for (const link of this.links.filter(({state}) => state !== 'up')) {
      labels.take(boxAround(along(...ends(link), 0.5), this.size, this.size));
    }
  }

  /** @param {Pen} pen */
  paint(pen) {
    pen.paths([cornersOf([-1, -1, this.width + 2, this.height + 2])], {fill: this.colors.ground});
    for (const {color, hull, band} of this.outlines) {
      const hulls = band ? [] : [hull];
      pen.paths(band || [], {stroke: color, width: 1.6 * this.margin, alpha: 0.17});
      pen.paths(hulls, {fill: color, alpha: 0.1});
      pen.paths(hulls, {stroke: color, width: Math.max(1, this.line * 0.55), alpha: 0.6});
    }
    this.paintLinks(pen);
    for (const {shafts, heads, look} of this.arrows) {
      pen.paths(shafts, look);
      pen.paths(heads, {fill: look.stroke, alpha: look.alpha});
    }
    this.paintCircuits(pen);
    for (const router of this.routers) this.paintRouter(pen, router);
    this.labels.paint(pen);
  }

  /** @param {Pen} pen */
  paintLinks(pen) {
    const {colors, line, links} = this;
    const isIdle = ({source, target}) => isStopped(source) || isStopped(target);
    const working = links.filter(({state}) => state === 'up');
    const broken = links.filter(({state}) => state !== 'up');
    const dash = [line * 2, line * 3];

    for (const link of links.filter(isLoaded)) {
      const decades = Math.log10(Math.max(...link.load) / LOAD_LEAST);
      pen.paths(linesOf([link]),
        {stroke: colors.load, width: line * (3 + 2 * decades) + 2, alpha: 0.33});
    }
    pen.paths(linesOf(links.filter((link) => this.marked.has(link))),
      {stroke: colors.accent, width: line * 3 + 8, alpha: 0.2});
    pen.paths(linesOf(working.filter((link) => !isIdle(link))),
      {stroke: colors.link, width: this.tree ? Math.max(1, line * 0.7) : line});
    for (const {link, from, to, color, width} of this.lanes) {
      if (link.state !== 'up' || isIdle(link)) continue;
      pen.paths([[centre(from), along(from, to, 0.5)]],
        {stroke: colors[color], width: width * line});
    }
    pen.paths(linesOf(working.filter(isIdle)), {stroke: colors.link, width: line, dash});
    pen.paths(linesOf(broken), {stroke: colors.bad, width: line, dash, alpha: 0.8});
    pen.crosses(broken.map((link) => along(...ends(link), 0.5)),
      Math.max(3.5, this.size * 0.35), colors.bad);
    if (this.pulled) pen.paths([lineOf(this.pulled)], {stroke: colors.accent, width: line, dash});
  }

  /** @param {Pen} pen */
  paintCircuits(pen) {
    const width = this.line + 2;
    const pairs = this.circuits.map((names) => names.map((name) => this.network.routers.get(name)));
    pen.paths(pairs.filter(([from, to]) => from && to).map((pair) => lineOf(pair, -2 * width)),
      {stroke: this.colors.circuit, width, dash: [0.1, width * 1.5]});
  }

  /**
   * @param {Router} router
   * @returns {{fill: string, stroke: string, ink: string, dash: ?Array}}
   */
  lookOf(router) {
    const {colors, tree} = this;
    const plain = {fill: colors.node, stroke: colors.rim, ink: colors.ink};
    const solid = (color) => ({fill: color, stroke: color, ink: colors['on-accent']});

    if (router.state === 'paused') return solid(colors.warning);
    if (router.state !== 'running') {
      return {fill: colors.ground, stroke: colors.rim, ink: colors.muted,
        dash: [this.line, 2.5 * this.line]};
    }
    if (!tree) return plain;
    if (tree.ends.has(router)) return solid(colors.accent);
    if (tree.looping.has(router) || tree.deadEnds.has(router)) return solid(colors.bad);
    if (tree.stranded.has(router)) return {...plain, stroke: colors.bad, ink: colors.bad};
    if (!this.onPath.has(router.name)) return plain;
    return this.radius < 4 ? solid(colors.accent) : {...plain, stroke: colors.accent};
  }

  /**
   * A second ring for a border router, a square for the controller, spikes for a liar.
   * @param {Pen} pen
   * @param {Router} router
   */
  paintRouter(pen, router) {
    const {colors, radius, rim, line} = this;
    const {isBorder, isController, isLiar} = router.details;
    const middle = centre(router);
    const role = {fill: colors.node, stroke: colors.rim, width: line * 0.4 + 0.5};

    if (this.marked.has(router)) {
      pen.disc(middle, this.reachOf(router) + 5, {fill: colors.accent, alpha: 0.25});
    }
    if (isController) {
      pen.paths([cornersOf(boxAround(middle, 2 * (radius + rim), 2 * (radius + rim)))], role);
    }
    if (isLiar) {
      pen.paths([d3.range(24).map((corner) =>
        around(middle, radius + (corner % 2 ? 0.3 : 2) * rim, Math.PI * corner / 12))],
      {fill: colors.bad});
    }
    if (isBorder) pen.disc(middle, radius + rim, role);
    pen.disc(middle, radius, {...this.lookOf(router), width: line * 0.7 + 0.5});
    if (router.state !== 'dead') return;
    const offset = this.namesFitInside ? radius * 0.75 : 0;
    pen.crosses([[router.sx + offset, router.sy - offset]],
      Math.max(3.5, radius * (offset ? 0.3 : 0.55)), colors.bad);
  }

  /**
   * A routing message is a dot, and a ping a diamond.
   * @param {Pen} pen
   * @param {Array<{event: Object, share: number}>} motion
   */
  paintMotion(pen, motion) {
    const {colors, radius, line, network: {routers}} = this;
    const size = Math.max(2.4, Math.min(3 * line, radius * 0.55));
    const flashing = new Map();

    for (const {event, share} of motion) {
      const [from, to] = [routers.get(event.router), routers.get(event.neighbor)];
      if (from && !travels(event)) flashing.set(from, {event, share});
      if (!from || !to || !travels(event)) continue;
      const margin = Math.min(0.3, radius / distance(from, to));
      const place = along(from, to, margin + (1 - 2 * margin) * d3.easeSinInOut(share), size / 2);
      const edge = {stroke: colors.ground, width: size / 3};
      if (event.event === 'packet_sent') {
        pen.paths([d3.range(4).map((corner) => around(place, 1.5 * size, corner * Math.PI / 2))],
          {fill: colors.good, ...edge});
      } else {
        pen.disc(place, size, {fill: colors.message, ...edge});
      }
    }
    for (const [router, {event, share}] of flashing) {
      pen.disc(centre(router), radius + 2 + share * (radius * 0.7 + 5), {
        ...changesRoutes(event) ? {stroke: colors.accent} :
          {stroke: colors.message, dash: [line, 3 * line]},
        width: line + 0.5, alpha: 1 - share});
    }
  }
}
