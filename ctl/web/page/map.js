// The canvas: panning, zooming, dragging and pointing. What stands still is painted on a canvas
// of its own, and copied while only messages move.
import {distanceToLink} from './geometry.js';
import {Painter} from './paint.js';
import {Pen} from './pen.js';
import {SvgPen} from './svg.js';

const COLORS = ['ground', 'ink', 'muted', 'link', 'node', 'rim', 'tree', 'branch', 'accent',
  'on-accent', 'bad', 'good', 'message', 'warning', 'circuit', 'load',
  ...d3.range(6).map((index) => `region-${index}`)];
// The length of an ordinary link on the screen, in pixels.
const STRETCH = {least: 0.5, revealed: 80, empty: 200, fitted: 360, most: 1200};
const CLICK_DISTANCE = 4;
const FEW_ROUTERS = 16;
const MANY_ROUTERS = 60;
const WIDENING_MAX = 1.6;
const LEGEND_ROOM = 6;

// d3 5 keeps the current event in a global, and later versions hand it to the listener.
const heed = (/** @type {Function} */ listener) => (event) => listener(d3.event || event);
const clamp = (least, value, most) => Math.max(least, Math.min(most, value));

export class MapView {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Network} network
   * @param {Object} listeners onPick(thing, asDestination), onPlace(point), onLink(from, to) and
   *   onMove(router, at)
   */
  constructor(canvas, network, listeners) {
    Object.assign(this, {canvas, network, transform: d3.zoomIdentity, isFitted: true}, listeners);
    // As of the last fit, so that the map holds still while it is being drawn on.
    Object.assign(this, {unit: network.unit, narrowing: network.narrowing, boost: 1});
    this.still = document.createElement('canvas');
    /** @type {Scene} */
    this.scene = {network, circuits: [], demands: {}, motion: []};
    this.zoom = d3.zoom().clickDistance(CLICK_DISTANCE).on('zoom', heed((event) => {
      this.transform = event.transform;
      if (event.sourceEvent) this.isFitted = false;
      this.repaint();
    }));
    d3.select(canvas).call(this.dragging()).call(this.zoom).on('dblclick.zoom', null);
    canvas.addEventListener('pointerdown',
      () => canvas.focus({preventScroll: true, focusVisible: false}));
    canvas.addEventListener('click', (event) => this.click(event));
    canvas.addEventListener('contextmenu', (event) => {
      event.preventDefault();
      this.onPick(this.pointedAt(event), true);
    });
    canvas.addEventListener('mousemove', (event) => this.hover(this.pointedAt(event)));
    canvas.addEventListener('mouseleave', () => this.hover(undefined));
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.repaint())).observe(canvas);
    this.readColors();
  }

  /** @returns {{radius: number, size: number, line: number, namesFitInside: boolean}} in pixels */
  get sizes() {
    const {boost, network: {routers, longestName}} = this;
    const stretch = this.transform.k * this.unit;
    const roomy = Math.min(26 * boost, stretch * (routers.size > FEW_ROUTERS ? 0.13 : 0.17));
    const namesFitInside = roomy >= 9.5 * boost && longestName <= (roomy > 15 ? 3 : 2);
    return {
      namesFitInside,
      radius: namesFitInside ? roomy : clamp(2.2, stretch * 0.1, 13 * boost),
      size: Math.round(clamp(11 * boost ** 0.6, (7 + stretch * 0.06) * boost, 17 * boost)),
      line: clamp(1, stretch / 52, 2.4) * boost ** 1.5,
    };
  }

  /** @param {{isDrawing: boolean, isProjecting: boolean}} modes */
  setModes({isDrawing, isProjecting}) {
    const boost = isProjecting ? 1.45 : 1;

    this.isDrawing = isDrawing;
    this.canvas.classList.toggle('drawing', isDrawing);
    if (boost === this.boost) return;
    this.boost = boost;
    this.readColors();
  }

  /**
   * @param {number} x
   * @param {number} y
   * @returns {number[]} in a topology file's coordinates, with no more digits than one can see
   */
  placeAt(x, y) {
    const [across, down] = this.transform.invert([x, y]);
    const digits = clamp(0, Math.ceil(Math.log10(30 / this.unit)), 12);
    return [across / this.narrowing, -down].map((value) => Number(value.toFixed(digits)));
  }

  /**
   * @param {Router} router
   * @returns {number[]} where it is before panning and zooming
   */
  pointOf(router) {
    const [x, y] = this.network.placeOf(router);
    return [x * this.narrowing, -y];
  }

  /** @param {MouseEvent} event */
  click(event) {
    const thing = this.pointedAt(event);

    if (event.detail < 2) this.onSecondClick = null;
    if (this.onSecondClick) {
      this.onSecondClick();
    } else if (thing || !this.isDrawing || event.shiftKey) {
      this.onPick(thing, event.shiftKey);
    } else if (event.detail < 2) {
      this.isFitted = false;
      this.onSecondClick = this.onPlace([event.offsetX, event.offsetY]);
    }
  }

  /** @returns {Function} moves a router or, while drawing, pulls a link out of it */
  dragging() {
    return d3.drag().container(this.canvas).clickDistance(CLICK_DISTANCE)
      .subject(heed(({x, y, sourceEvent}) => {
        const router = this.routerAt(x, y);
        const links = this.isDrawing && !sourceEvent.shiftKey;
        return router && {router, links, ...links ? {x, y} : {x: router.sx, y: router.sy}};
      }))
      .on('drag', heed(({subject, x, y}) => {
        if (!subject.hasLeft && Math.hypot(x - subject.x, y - subject.y) <= CLICK_DISTANCE) return;
        subject.hasLeft = true;
        this.isFitted = false;
        if (subject.links) this.hovered = this.routerAt(x, y);
        else this.network.dropped.set(subject.router.name, this.placeAt(x, y));
        this.show({pulled: subject.links && [subject.router, this.hovered || {sx: x, sy: y}]});
      }))
      .on('end', heed(({subject: {router, links, hasLeft}, x, y}) => {
        const other = this.routerAt(x, y);
        if (!hasLeft) return;
        this.show({pulled: null});
        if (!links) this.onMove(router, this.placeAt(x, y));
        else if (other && other !== router) this.onLink(router, other);
      }));
  }

  /**
   * @param {number} x
   * @param {number} y
   * @returns {Router|undefined}
   */
  routerAt(x, y) {
    return nearest([...this.network.routers.values()], this.sizes.radius + 5,
      ({sx, sy}) => Math.hypot(sx - x, sy - y));
  }

  /**
   * @param {MouseEvent} event
   * @returns {Router|Link|undefined}
   */
  pointedAt({offsetX: x, offsetY: y}) {
    return this.routerAt(x, y) ||
      nearest(this.network.links, 7, (link) => distanceToLink([x, y], link));
  }

  /** @param {Router|Link|undefined} thing */
  hover(thing) {
    if (thing === this.hovered) return;
    this.hovered = thing;
    this.canvas.classList.toggle('pointing', Boolean(thing));
    this.repaint();
  }

  readColors() {
    const style = getComputedStyle(this.canvas);
    this.colors = Object.fromEntries(
      COLORS.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
    this.colors.font = style.fontFamily;
    this.repaint();
  }

  /**
   * @param {number[]} middle
   * @param {number} scale
   * @param {number} [duration] in milliseconds
   */
  moveTo([x, y], scale, duration) {
    const {clientWidth: width, clientHeight: height} = this.canvas;
    const selection = d3.select(this.canvas);
    (duration ? selection.transition().duration(duration) : selection).call(this.zoom.transform,
      d3.zoomIdentity.translate(width / 2, height / 2).scale(scale).translate(-x, -y));
  }

  /**
   * Leaves room at the edges for names, regions and the legend. A crowded map is also stretched
   * towards the shape of the screen, since its names need all the room there is.
   */
  fit() {
    const {boost, network: {routers, regions, unit, narrowing, longestName}} = this;
    const {clientWidth: width, clientHeight: height} = this.canvas;
    const isFew = routers.size <= FEW_ROUTERS;
    const points = routers.size ? [...routers.values()].map((it) => this.network.placeOf(it)) :
      [[0, 0]];
    const [across, up] = [0, 1].map((axis) => d3.extent(points, (point) => point[axis]));
    const margin = regions.length ? 180 * boost : isFew ? 130 * boost : 80;
    const beside = routers.size > 200 ? 60 : margin + boost * 9 * Math.min(longestName, 12);
    const wide = Math.max(1, width - beside, width * (regions.length ? 0.72 : 0.84)) /
      (narrowing * (across[1] - across[0]));
    const high = Math.max(1, height - margin, height * 0.6) / (up[1] - up[0]);
    const widening = isFew ? 1 : clamp(1 / WIDENING_MAX, wide / high || 1, WIDENING_MAX);
    const scale = Math.min((routers.size > 1 ? STRETCH.fitted * boost : STRETCH.empty) / unit,
      wide / widening, high);

    Object.assign(this,
      {unit: unit * Math.sqrt(widening), narrowing: narrowing * widening, isFitted: true});
    this.zoom.scaleExtent([Math.min(scale, STRETCH.least / unit), STRETCH.most / unit]);
    this.moveTo([d3.mean(across) * this.narrowing, LEGEND_ROOM / scale - d3.mean(up)], scale);
  }

  /** @param {number} factor */
  zoomBy(factor) {
    this.isFitted = false;
    d3.select(this.canvas).call(this.zoom.scaleBy, factor);
  }

  /**
   * Brings a router into view, unless it is easy to see already.
   * @param {Router} router
   */
  reveal(router) {
    if (this.sizes.radius > 4 && this.network.routers.size <= MANY_ROUTERS) {
      this.keepInView(router);
      return;
    }
    this.isFitted = false;
    const scale = Math.max(this.transform.k, STRETCH.revealed / this.unit);
    this.moveTo(this.pointOf(router), scale, 500);
  }

  /** @param {Router} router */
  keepInView(router) {
    const {clientWidth: width, clientHeight: height} = this.canvas;
    if (Math.min(router.sx, router.sy, width - router.sx, height - router.sy) > 10) return;
    this.isFitted = false;
    this.moveTo(this.pointOf(router), this.transform.k, 300);
  }

  /** @param {Object} parts of a Scene */
  show(parts) {
    Object.assign(this.scene, parts);
    this.repaint();
  }

  /** @param {Array} motion */
  move(motion) {
    this.scene.motion = motion;
    this.frame = this.frame || requestAnimationFrame(() => this.draw());
  }

  repaint() {
    for (const each of [...this.network.routers.values(), ...this.network.regions]) {
      [each.sx, each.sy] = this.transform.apply(this.pointOf(each));
    }
    this.painter = null;
    this.move(this.scene.motion);
  }

  /** @returns {View} */
  get view() {
    const {colors, hovered, canvas: {clientWidth: width, clientHeight: height}} = this;
    return {colors, hovered, width, height, ...this.sizes};
  }

  paintStill() {
    const {view} = this;
    const size = [view.width, view.height]
      .map((side) => Math.max(1, Math.round(side * devicePixelRatio)));

    for (const surface of [this.canvas, this.still]) {
      if (surface.width !== size[0] || surface.height !== size[1]) {
        [surface.width, surface.height] = size;
      }
      surface.getContext('2d').setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    }
    this.painter = new Painter(this.scene, view);
    this.painter.paint(new Pen(this.still.getContext('2d')));
  }

  draw() {
    this.frame = 0;
    if (!this.painter) this.paintStill();
    const context = this.canvas.getContext('2d');
    context.drawImage(this.still, 0, 0,
      this.still.width / devicePixelRatio, this.still.height / devicePixelRatio);
    this.painter.paintMotion(new Pen(context), this.scene.motion);
  }

  /** @returns {string} what is on show, as an SVG file */
  toSvg() {
    const {view} = this;
    const pen = new SvgPen(view.width, view.height, this.network.lab);
    const painter = new Painter(this.scene, view);

    painter.paint(pen);
    painter.paintMotion(pen, this.scene.motion);
    return pen.toString();
  }
}

/**
 * @template T
 * @param {T[]} things
 * @param {number} reach
 * @param {function(T): number} distanceOf
 * @returns {T|undefined}
 */
function nearest(things, reach, distanceOf) {
  const distances = things.map(distanceOf);
  const least = d3.min(distances);
  return least <= reach ? things[distances.indexOf(least)] : undefined;
}
