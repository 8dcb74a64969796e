// Slowing events down. The real gaps between them say more about the machine's scheduler than
// about routing, so they are played in their true order but on a clock of beats: a message takes
// one beat to cross its link, and its receiver does nothing before it has arrived.

// The beats that all events together are given, so that those of one moment still come in turn.
const SPREAD = 3;
const GAP_MAX = 0.15;

export const travels = (/** @type {Object} */ {event}) =>
  event === 'message_sent' || event === 'packet_sent';

export const changesRoutes = (/** @type {Object} */ {event}) => event.startsWith('route') &&
  event.endsWith('_changed');

/**
 * Gives each event its `beat`.
 * @param {Object[]} events in the order of their times
 * @returns {number} the beat at which all is over
 */
export function pace(events) {
  const gap = Math.min(GAP_MAX, SPREAD / events.length);
  const awaited = new Map();
  let clock = 0;

  for (const event of events) {
    clock = Math.max(clock + (travels(event) ? gap / 8 : gap), awaited.get(event.router) || 0);
    awaited.delete(event.router);
    event.beat = clock;
    if (travels(event) && !awaited.has(event.neighbor)) awaited.set(event.neighbor, clock + 1);
  }
  return clock + 1;
}

const countUpTo = d3.bisector(({beat}) => beat).right;

/**
 * @param {Object[]} events paced
 * @param {number} beat
 * @returns {Array<{event: Object, share: number}>} those of the last beat, and how far along it
 */
export function inMotion(events, beat) {
  return events.slice(countUpTo(events, beat - 1), countUpTo(events, beat))
    .map((event) => ({event, share: beat - event.beat}));
}

// The last change of the lab, which can tell what the routes were at any moment of it.
export class Recording {
  /** @param {Object} change the server's "replay" */
  constructor(change) {
    Object.assign(this, {chapters: []}, change);
    this.beats = pace(this.events);
    this.routeEvents = this.events.filter(({event}) => event === 'route_changed');
  }

  /**
   * @param {number} beat
   * @returns {Object[]} the events up to then
   */
  upTo(beat) {
    return this.events.slice(0, countUpTo(this.events, beat));
  }

  /**
   * @param {string} destination
   * @param {number} beat
   * @returns {number} how many routes to it have changed by then
   */
  changesUpTo(destination, beat) {
    return countUpTo(this.routeEvents.filter((event) => event.destination === destination), beat);
  }

  /**
   * @param {Map<string, Route>} routes a router's of today, by destination
   * @param {string} router
   * @param {number} beat
   * @returns {Map<string, Route>} the same routes at that beat
   */
  rewind(routes, router, beat) {
    const events = this.routeEvents.filter((event) => event.router === router);
    const then = new Map(routes);

    for (const event of [...events].reverse()) then.set(event.destination, event.was);
    for (const each of events.slice(0, countUpTo(events, beat))) then.set(each.destination, each);
    return then;
  }

  /**
   * @param {Map<string, Route>} routes
   * @param {string} router
   * @returns {Map<string, Route>} the same routes before the change
   */
  before(routes, router) {
    return this.rewind(routes, router, -1);
  }
}
