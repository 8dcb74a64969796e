// The routers and links on the map. A router keeps its object across updates.

/**
 * @typedef {{name: string, state: string, at: number[], links: Map<string, Link>,
 *            details: Object, sides: Array}} Router  `links` is by neighbour
 * @typedef {{source: Router, target: Router, state: string, cost: number, reverseCost: number,
 *            details: Object, load: number[]}} Link  `load` is in bit/s, forward and back
 * @typedef {{label: string, at: number[], color: number, members: Router[], band: ?Array}} Region
 *   an area or an AS
 */

export class Network {
  constructor() {
    /** @type {Map<string, Router>} */
    this.routers = new Map();
    /** @type {Link[]} */
    this.links = [];
    /** @type {Region[]} */
    this.regions = [];
    /** @type {Map<string, number[]>} places that the user has given, and the lab has yet to get */
    this.dropped = new Map();
    Object.assign(this, {settings: {}, protocol: {}, lab: '', narrowing: 1, unit: 100});
    this.totals = new Map();
    this.totalsAt = 0;
  }

  /**
   * @param {Object} scene the server's "network"
   * @returns {boolean} whether the routers or their places are others than before
   */
  update({nodes, links, regions, ...facts}) {
    const before = this.routers;
    const isNew = !this.lab || nodes.length !== before.size ||
      nodes.some(({id, at}) => !before.has(id) || String(before.get(id).at) !== String(at));
    const loads = new Map(this.links.map((link) => [keyOf(link.source, link.target), link.load]));
    const inOrder = (part, list) => [...part[list]].map((hex) => facts[list][parseInt(hex, 16)]);
    const routers = nodes.map((details) => Object.assign(before.get(details.id) || {},
      {name: details.id, state: details.state, at: details.at, details, links: new Map(),
        sides: inOrder(details, 'sides')}));
    const routersAt = (indexes) => indexes.map((index) => routers[index]);

    Object.assign(this, facts);
    this.routers = new Map(routers.map((router) => [router.name, router]));
    this.regions = regions.map(({members, band, ...region}) =>
      ({...region, members: routersAt(members), band: band && band.map(routersAt)}));
    this.longestName = d3.max(routers, ({name}) => name.length) || 0;
    this.links = links.map((details) => {
      const source = this.routers.get(details.source);
      const target = this.routers.get(details.target);
      const link = {
        source, target, details, state: details.state || 'up', cost: details.cost,
        reverseCost: details.reverse_cost || details.cost,
        load: loads.get(keyOf(source, target)) || [0, 0],
        shares: inOrder(details, 'shares'), asides: inOrder(details, 'asides'),
      };
      source.links.set(target.name, link);
      target.links.set(source.name, link);
      return link;
    });
    return isNew;
  }

  /**
   * @param {Router} router
   * @returns {number[]} in the coordinates of a topology file
   */
  placeOf(router) {
    return this.dropped.get(router.name) || router.at;
  }

  /**
   * @param {string} a
   * @param {string} b
   * @returns {Link|undefined}
   */
  link(a, b) {
    return this.routers.has(a) ? this.routers.get(a).links.get(b) : undefined;
  }

  /**
   * Turns running totals into rates.
   * @param {Array} replies the server's "links"
   * @param {number} now in milliseconds
   */
  measure(replies, now) {
    const totals = new Map();
    for (const link of this.links) link.load = [0, 0];
    for (const [name, ends] of replies) {
      for (const [neighbor, {bytes_sent: bytes}] of Object.entries(ends)) {
        const link = this.link(name, neighbor);
        const key = `${name}\n${neighbor}`;
        totals.set(key, bytes);
        if (!link || !(bytes > this.totals.get(key))) continue;
        link.load[link.source.name === name ? 0 : 1] =
          (bytes - this.totals.get(key)) * 8000 / (now - this.totalsAt);
      }
    }
    Object.assign(this, {totals, totalsAt: now});
  }
}

const keyOf = (/** @type {Router} */ a, /** @type {Router} */ b) => `${a.name}\n${b.name}`;

export const isStopped = (/** @type {Router} */ router) =>
  router.state === 'dead' || router.state === 'paused';

// Whether it is a valid one, ctl will say.
export const isAddress = (/** @type {string} */ text) =>
  /^(\d+\.[\d.]+|[\da-f]*:[\da-f]*:[\da-f:.]*)(\/\d+)?$/i.test(text);

// Below this many bits a second a link counts as idle: a ping is not load.
export const LOAD_LEAST = 8000;
export const isLoaded = (/** @type {Link} */ {load}) => Math.max(...load) >= LOAD_LEAST;
