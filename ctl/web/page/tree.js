// Every router's next hops towards one destination, with the fates that ctl has found for them.

/**
 * @typedef {{cost: ?number, via: string[], hops: string[], fate: string, next: ?string,
 *   prefix: ?string, origin: ?string}} Route  as in judge/walk.h
 * @typedef {{from: Router, to: Router, fate: string}} Hop  `fate` is "arrives", "loops", "lost" (on
 *   this link), "doomed" (lost further on) or "unused"
 */

export class Tree {
  /**
   * @param {Network} network
   * @param {string} destination
   * @param {Map<string, Route>} routes by router
   */
  constructor(network, destination, routes) {
    const routers = [...network.routers.values()];
    const routersWith = (test) =>
      new Set(routers.filter(({name}) => routes.has(name) && test(routes.get(name))));

    Object.assign(this, {routes, destination});
    /** @type {Set<Router>} where packets have arrived; several routers may announce an address */
    this.ends = routersWith(({via, fate}) => fate === 'arrives' && !via.length);
    if (!routes.has(destination) && network.routers.has(destination)) {
      this.ends.add(network.routers.get(destination));
    }
    this.failing = routersWith(({fate}) => fate !== 'arrives' && fate !== 'unseen');
    this.stranded = routersWith(({via, fate}) => fate !== 'arrives' && !via.length);
    this.looping = routersWith(({hops}) => hops.includes('loops'));
    this.deadEnds = routersWith(({hops}) => hops.includes('lost'));
    this.unknown = new Set(routers.filter((router) => router.state === 'outside' &&
      !this.ends.has(router)));
    /** @type {Map<Router, Hop[]>} */
    this.hopsFrom = new Map(routers.map((from) => {
      const {via = [], hops} = routes.get(from.name) || {};
      return [from, via.map((name, i) => ({from, to: network.routers.get(name), fate: hops[i]}))
        .filter(({to}) => to && from.links.has(to.name))];
    }));
    this.hops = [...this.hopsFrom.values()].flat();
  }

  /**
   * @param {Router} source
   * @returns {{branches: Set<Hop>, count: number}} the hops and the number of all paths that arrive
   */
  fanFrom(source) {
    const [branches, counts] = [new Set(), new Map()];
    const countFrom = (router) => {
      if (!counts.has(router)) {
        const hops = this.hopsFrom.get(router).filter(({fate}) => fate === 'arrives');
        hops.forEach((hop) => branches.add(hop));
        counts.set(router, 1).set(router, d3.sum(hops, ({to}) => countFrom(to)) || 1);
      }
      return counts.get(router);
    };
    return {branches, count: countFrom(source)};
  }

  /**
   * One way that meets the fate of the source's packets, and beside it all that arrive.
   * @param {Router} source
   * @param {string[]} pinged the way that a packet was seen to take; may be empty
   * @returns {{names: string[], hops: Set<Hop>, fate: string, branches: Set<Hop>, count: number,
   *            isPinged: boolean}}
   */
  pathFrom(source, pinged) {
    const {fate = 'stopped'} = this.routes.get(source.name) || {};
    const isPinged = fate === 'arrives' && pinged.length > 1;
    const path = {names: [source.name], hops: new Set(), fate, isPinged, ...this.fanFrom(source)};
    for (let at = source; ;) {
      const next = isPinged ? pinged[path.names.length] : (this.routes.get(at.name) || {}).next;
      const hop = this.hopsFrom.get(at).find(({to}) => to.name === next);
      if (!hop || path.hops.has(hop)) return path;
      path.hops.add(hop);
      path.names.push(next);
      if (hop.fate === 'lost') return path;
      at = hop.to;
    }
  }
}
