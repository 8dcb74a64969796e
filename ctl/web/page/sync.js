// Keeping the state up to date. The page asks for a small pulse several times a second, and for
// anything larger only when the pulse, or the user's choice, has made its copy stale.
import {ask, run} from './api.js';
import {sleep} from './dom.js';
import {changesRoutes, Recording, travels} from './replay.js';
import {destinationName, goesByAddress, state, version} from './state.js';

const PULSE_MS = 200;
const LOAD_MS = 1000;
const LOG_LENGTHS = {routes: 2000, traffic: 100, rest: 200};

/**
 * @typedef {{key: function(): *, fetch: function(): Promise, keep: function(*): void}} Part
 *   `key` differs whenever there is something new to fetch, and is false for "not now"
 */

/** @returns {Object} which tree is on show, as the server's "tree" takes it */
const treeWanted = ({destination: to, beat, recording} = state) =>
  (beat === null ? {to} : {to, after: recording.changesUpTo(destinationName(), beat)});

const askNetwork = async () => ({asked: performance.now(), scene: await ask('network')});

/** @type {Part[]} */
const PARTS = [
  {
    key: () => state.destination !== '' && [treeWanted(), version()],
    fetch: async (wanted = treeWanted()) => {
      // The replay does not say which prefix was the longest match at an earlier moment.
      const {tree, name, error = ''} = 'after' in wanted && goesByAddress() ?
        {error: 'The replay cannot show next hops towards an address.'} : await ask('tree', wanted);
      return {of: wanted.to, name, routes: tree && new Map(Object.entries(tree)), notes: error};
    },
    keep: (column) => { state.column = column; },
  },
  {
    key: () => state.router !== '' && state.destination !== '' &&
      [state.router, state.destination, version()],
    fetch: async ({router: from, destination: to} = state) =>
      ({text: [], ...await ask('why', {from, to}), of: `${from} ${to}`}),
    keep: (why) => { state.why = why; },
  },
  {
    // A message can change a database or a distance table, and yet no route.
    key: () => state.router !== '' &&
      [state.router, state.tab, version(), state.tab !== 'routes' && state.pulse.change],
    fetch: async ({router, tab} = state) => {
      const {result, notes} = await run({words: ['show', tab, router]});
      return {of: `${tab} ${router}`, rows: result && result[tab] && result[tab][router], notes};
    },
    keep: (table) => { state.table = table; },
  },
  {
    key: () => state.pulse.change.number > 0 &&
      [state.pulse.change, state.router, destinationName()],
    fetch: () => ask('replay', {to: destinationName(), router: state.router}),
    keep: (change) => {
      const [old, recording] = [state.recording, new Recording(change)];
      const goesOn = state.beat !== null && old.number === recording.number;
      Object.assign(state,
        {recording, beat: goesOn ? state.beat * recording.beats / old.beats : null});
    },
  },
  {
    // A server without demands never gets any.
    key: () => (!state.demands || Object.keys(state.demands).length > 0) && version(),
    fetch: () => ask('load'),
    keep: (demands) => { state.demands = demands; },
  },
  {
    key: () => [state.pulse.revision, state.pulse.settled],
    fetch: () => ask('circuits'),
    keep: (replies) => {
      state.circuits = replies.flatMap(([router, circuits]) =>
        circuits.filter(({out}) => out).map(({out}) => [router, out]));
    },
  },
];

/** @param {Object[]} events */
function addToLog(events) {
  const {log} = state;

  for (const event of events) {
    if (event.round > log.round) {
      log.round = event.round;
      log.rest.push({event: 'round', time: event.time, text: `Round ${event.round}`});
    }
    log[changesRoutes(event) ? 'routes' : travels(event) ? 'traffic' : 'rest'].push(event);
  }
  for (const [list, length] of Object.entries(LOG_LENGTHS)) log[list] = log[list].slice(-length);
}

export class Sync {
  /** @param {{onChange: Function, onNetwork: Function, onEvents: Function}} listeners */
  constructor(listeners) {
    Object.assign(this, listeners);
    this.parts = [...PARTS, {
      key: () => state.pulse.revision,
      fetch: askNetwork,
      keep: (reply) => this.keepNetwork(reply),
    }];
    this.fetched = new Map();
    this.underWay = new Set();
    this.latest = null;
  }

  /** @param {{scene: Object, asked: number}} reply */
  keepNetwork({scene, asked}) {
    // A slow reply must not bring back what an edit has just changed.
    if (asked < this.networkAsked) return;
    this.networkAsked = asked;
    this.onNetwork(state.network.update(scene));
  }

  start() {
    this.followPulse();
    this.followLoad();
  }

  /** For one who has just changed the network, and cannot wait for the pulse to say so. */
  async reloadNetwork() {
    await askNetwork().then((reply) => this.keepNetwork(reply), () => {});
  }

  /** Fetches what is stale. What fails stays stale, so the next pulse tries again. */
  refresh() {
    for (const part of state.pulse ? this.parts : []) {
      const key = JSON.stringify(part.key());
      if (key === 'false' || key === this.fetched.get(part) || this.underWay.has(part)) continue;
      this.underWay.add(part);
      part.fetch().finally(() => this.underWay.delete(part)).then((reply) => {
        this.fetched.set(part, key);
        part.keep(reply);
        this.onChange();
        this.refresh();
      }, () => {});
    }
  }

  /** @param {?Object} reply to "pulse"; null if there was none */
  takePulse(reply) {
    const {events, ...pulse} = reply || {events: []};
    const before = JSON.stringify(state.pulse);

    state.pulse = reply && pulse;
    addToLog(events);
    if (this.latest !== null && events.length) this.onEvents(events);
    if (reply) this.latest = pulse.latest;
    if (JSON.stringify(state.pulse) !== before) this.onChange();
    this.refresh();
  }

  async followPulse() {
    for (;;) {
      this.takePulse(await ask('pulse', {after: this.latest || 0}).catch(() => null));
      await sleep(state.pulse ? PULSE_MS : 5 * PULSE_MS);
    }
  }

  async followLoad() {
    const isLoaded = () => state.network.links.some(({load}) => load[0] + load[1] > 0);
    for (;;) {
      const began = performance.now();
      const wasLoaded = isLoaded();
      // A rate needs a clock that runs.
      if (state.pulse && !document.hidden && !state.network.clockStands) {
        state.network.measure(await ask('links').catch(() => []), performance.now());
      }
      if (wasLoaded || isLoaded()) this.onChange();
      // Asking takes the routers' time, so a large lab is asked less often.
      await sleep(Math.max(LOAD_MS, Math.min(5 * LOAD_MS, 20 * (performance.now() - began))));
    }
  }
}
