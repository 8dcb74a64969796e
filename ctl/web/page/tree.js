// Every router's next hops towards one destination, and what is wrong with them.
import {isStopped} from './network.js';

/**
 * @typedef {{cost: ?number, via: string[], prefix: ?string, origin: ?string}} Route
 * @typedef {{from: Router, to: Router, fate: string}} Hop  `fate` is "arrives", "loops", "ends"
 *   (the packet is lost on this hop or right after), or "doomed" (it is lost further on)
 */

/**
 * Takes away, again and again, the hops whose end `far` is the end `near` of no other.
 * @param {Hop[]} hops
 * @param {string} near "from" or "to"
 * @param {string} far the other
 * @returns {Hop[]} what is left
 */
function prune(hops, near, far) {
  for (let left = hops; ;) {
    const continuing = new Set(left.map((hop) => hop[near]));
    const kept = left.filter((hop) => continuing.has(hop[far]));
    if (kept.length === left.length) return kept;
    left = kept;
  }
}

export class Tree {
  /**
   * @param {Network} network
   * @param {string} destination
   * @param {Map<string, Route>} routes by router
   */
  constructor(network, destination, routes) {
    Object.assign(this, {network, routes, destination});
    /** @type {Set<Router>} where packets have arrived; several routers may announce an address */
    this.ends = new Set([...network.routers.values()].filter(({name}) => {
      const route = routes.get(name);
      return route && route.origin ? route.origin === name : name === destination;
    }));
    /** @type {Map<Router, Hop[]>} */
    this.hopsFrom = new Map([...network.routers.values()].map((from) => [from,
      this.via(from).filter((name) => from.links.has(name))
        .map((name) => ({from, to: network.routers.get(name), fate: 'arrives'}))]));
    this.hops = [...this.hopsFrom.values()].flat();
    this.judge();
  }

  /**
   * @param {Router} router
   * @returns {string[]}
   */
  via(router) {
    return isStopped(router) || !this.routes.has(router.name) ? [] :
      this.routes.get(router.name).via;
  }

  /**
   * @param {Router} router
   * @returns {boolean} whether it runs, and has no route
   */
  isStranded(router) {
    return !this.ends.has(router) && router.state === 'running' && !this.isUnknown(router) &&
      !this.hopsFrom.get(router).length;
  }

  /**
   * @param {Router} router
   * @returns {boolean} whether it is outside the lab, or has not answered
   */
  isUnknown(router) {
    return !this.ends.has(router) && !isStopped(router) && !this.routes.has(router.name);
  }

  judge() {
    for (const hop of this.hops) {
      const isBlocked = hop.from.links.get(hop.to.name).state !== 'up' || isStopped(hop.to);
      if (isBlocked || this.isStranded(hop.to)) hop.fate = 'ends';
    }
    const passing = this.hops.filter(({fate}) => fate === 'arrives');
    for (const hop of prune(prune(passing, 'from', 'to'), 'to', 'from')) hop.fate = 'loops';

    const sources = (wanted) => new Set(
      this.hops.filter(({fate}) => fate === wanted).map(({from}) => from));
    this.looping = sources('loops');
    this.deadEnds = sources('ends');
    this.failing = new Set([...this.looping, ...this.deadEnds]);
    for (const router of this.failing) {
      for (const name of router.links.keys()) {
        const hop = this.hopsFrom.get(this.network.routers.get(name)).find(({to}) => to === router);
        if (!hop || hop.fate !== 'arrives') continue;
        hop.fate = 'doomed';
        this.failing.add(hop.from);
      }
    }
  }

  /**
   * One way that a packet may take: by the first next hop wherever there are several.
   * @param {Router} source
   * @returns {{names: string[], hops: Set<Hop>, fate: string}}
   */
  pathFrom(source) {
    const path = {names: [source.name], hops: new Set(), fate: 'arrives'};
    for (let at = source; !this.ends.has(at);) {
      const [hop] = this.hopsFrom.get(at);
      if (this.isUnknown(at)) return {...path, fate: 'unknown'};
      if (!hop) return {...path, fate: 'stranded'};
      if (path.hops.has(hop)) return {...path, fate: 'loops'};
      path.hops.add(hop);
      path.names.push(hop.to.name);
      if (hop.fate === 'ends') return {...path, fate: 'ends'};
      at = hop.to;
    }
    return path;
  }
}
