// A page that has a recording inside it (record/tape.h), which takes the server's place.
import {isAddress} from './network.js';
import {pace, Recording} from './replay.js';
import {state} from './state.js';

const FORMAT = 1;
const countUpTo = d3.bisector(({event}) => event.beat).right;

/**
 * @template T
 * @param {T[]} list of things that each came with an event
 * @param {number} beat
 * @returns {T|undefined}
 */
const latest = (list, beat) => list[countUpTo(list, beat) - 1];

/**
 * A chapter is a line of a scenario, a round, or else a change of the network.
 * @param {Object[]} events
 * @returns {Array<{title: string, events: Object[]}>}
 */
function chaptersOf([first, ...events]) {
  const chapters = [{title: 'Start', events: [first], start: 0, end: 0}];
  let round = 0;

  for (const event of events) {
    const last = chapters[chapters.length - 1];
    const begin = (title, ...heading) => chapters.push({title, events: heading});
    if (event.event === 'step') {
      begin(event.text);
    } else if (event.round > round) {
      round = event.round;
      begin(`Round ${round}`, {event: 'round', time: event.time, text: `Round ${round}`});
    } else if (last === chapters[0] || (event.network && last.events[0].event !== 'step')) {
      begin('');
    }
    if (event.is_first) round = 0;
    const chapter = chapters[chapters.length - 1];
    chapter.events.push(event);
    if (!chapter.title && event.text) chapter.title = `${event.router} ${event.text}`;
  }
  return chapters;
}

class Tape extends Recording {
  /** @param {{entries: Object[], ending: ?string}} data */
  constructor({entries, ending}) {
    super({events: entries.filter((entry) => entry.event), ending});
    this.chapters = chaptersOf(this.events);
    this.events = this.chapters.flatMap(({events}) => events);
    this.events[0].beat = -1;
    this.chapters.reduce(({end: start}, chapter) => {
      const end = start + pace(chapter.events);
      for (const event of chapter.events) event.beat += start;
      return Object.assign(chapter, {start, end});
    });
    this.beats = this.chapters[this.chapters.length - 1].end || 1;
    this.networks = this.events.filter(({network}) => network).map((event) => ({event}));
    /** @type {Map<string, Map<string, Array>>} by destination and router, all its ways in turn */
    this.ways = new Map();
    let event;
    for (const entry of entries) {
      if (entry.event) event = entry;
      else entry.ways.forEach((way) => this.addWay(entry.to, event, way));
    }
  }

  /**
   * @param {string} to
   * @param {Object} event
   * @param {Array} way
   */
  addWay(to, event, [router, cost, via, hops, fate, next, isOwn, prefix]) {
    const column = this.ways.get(to) || this.ways.set(to, new Map()).get(to);
    (column.get(router) || column.set(router, []).get(router))
      .push({event, route: via && {cost, via, hops, fate, next, isOwn, prefix}});
  }

  /**
   * @param {string} router
   * @param {string} to
   * @param {number} beat
   * @returns {Route|undefined}
   */
  wayOf(router, to, beat) {
    return (latest(this.ways.get(to).get(router) || [], beat) || {}).route;
  }

  /**
   * @param {string} router
   * @param {number} beat
   * @param {boolean} ofPrefixes
   * @returns {Map<string, Route>} by destination
   */
  tableOf(router, beat, ofPrefixes) {
    const isPrefix = (to) => isAddress(to) && !state.network.routers.has(to);
    return new Map([...this.ways.keys()].filter((to) => isPrefix(to) === ofPrefixes)
      .map((to) => [to, this.wayOf(router, to, beat)]).filter(([, way]) => way && way.isOwn));
  }

  /**
   * @param {number} beat
   * @returns {number} the index of its chapter
   */
  chapterAt(beat) {
    return Math.max(0, this.chapters.findIndex(({end}) => end >= beat));
  }

  /**
   * @param {Map<string, Route>} routes
   * @param {string} router
   * @returns {Map<string, Route>} as the chapter on show began
   */
  before(routes, router) {
    return this.tableOf(router, this.chapters[this.chapterAt(state.beat)].start, false);
  }

  /**
   * @param {Map<string, Route>} routes which are already those of the moment
   * @returns {Map<string, Route>}
   */
  rewind(routes) {
    return routes;
  }
}

export class Playback {
  /** @param {{onChange: Function, onNetwork: Function}} listeners */
  constructor(listeners) {
    Object.assign(this, listeners);
  }

  async start() {
    const packed = Uint8Array.from(atob(document.getElementById('recording').textContent),
      (letter) => letter.charCodeAt(0));
    const data = await new Response(
      new Blob([packed]).stream().pipeThrough(new DecompressionStream('deflate'))).json();

    if (data.format !== FORMAT) throw new Error(`The recording has the format ${data.format}.`);
    Object.assign(state, {recording: new Tape(data), beat: 0});
    this.refresh();
    this.onChange();
  }

  refresh() {
    const {recording, beat} = state;
    if (!recording) return;
    const {event} = latest(recording.networks, beat);
    if (event !== this.shown) {
      this.shown = event;
      this.onNetwork(state.network.update(event.network));
    }
    const {router, destination, tab} = state;
    const routes = [...(recording.ways.get(destination) || []).keys()]
      .map((name) => [name, recording.wayOf(name, destination, beat)]).filter(([, way]) => way);
    const rows = [...recording.tableOf(router, beat, tab === 'prefixes')]
      .map(([to, {cost, via}]) => [to, {cost, via}]);

    state.column = {of: destination, name: destination,
      routes: routes.length ? new Map(routes) : null,
      notes: `At this moment no table has a router or a whole prefix ${destination}.`};
    state.table = {of: `${tab} ${router}`, rows: Object.fromEntries(rows), notes: ''};
  }
}
