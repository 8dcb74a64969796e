// All that the page knows: what the lab has said, and what the user has chosen.
import {Network} from './network.js';
import {Tree} from './tree.js';

export const state = {
  /** The page was opened from a file, and has no lab to ask. */
  isRecorded: document.getElementById('recording') !== null,
  network: new Network(),
  /** @type {?Object} the server's latest "pulse"; null while it cannot be reached */
  pulse: null,
  /** The latest events. Routes and messages come in floods, so each have their own list. */
  log: {routes: [], traffic: [], rest: [], round: 0},
  /** @type {Array<string[]>} the hops of all circuits */
  circuits: [],
  /** @type {?Object} the server's "load"; null before it has been asked */
  demands: null,

  // The choice. Names are empty for none, and the destination may be an IP address.
  router: '',
  destination: '',
  /** @type {?string[]} */
  link: null,
  /** What Remove and the keys act on: the "router" or "link" picked last, while it is chosen. */
  subject: '',
  tab: 'routes',
  isDrawing: false,
  isProjecting: false,

  /** @type {Array<{remark: string, jobs: number[]}>} what Undo can take back */
  edits: [],
  editsDue: 0,

  // Each of these says in `of` what it was fetched for, since the choice may have moved on.
  /** @type {{of: string, name: string, routes: ?Map<string, Route>, notes: string}} by router */
  column: {of: '', name: '', routes: null, notes: ''},
  /** @type {{of: string, rows: ?Object, notes: string}} what `ctl show` says for the tab */
  table: {of: '', rows: null, notes: ''},
  /** @type {{of: string, text: string[], arrives: ?boolean}} what `ctl why` says */
  why: {of: '', text: []},
  /** @type {{of: string, names: string[]}} the way that the last ping took */
  ping: {of: '', names: []},
  /** @type {?Recording} */
  recording: null,

  /** @type {?number} the moment of the recording on show; null is the present */
  beat: null,
};

export const canAct = () => state.pulse !== null;

/** @returns {number[]} which differs after any change of the lab or its routes */
export const version = () => (state.pulse ? [state.pulse.revision, state.pulse.route_changes] : []);
export const pairVersion = () => JSON.stringify([state.router, state.destination, version()]);

/** @returns {string} the destination as tables name it: a router's own address is its name */
export function destinationName() {
  const {column, destination} = state;
  return column.of === destination && column.name || destination;
}

/** @returns {boolean} whether packets find the destination by the longest match */
export function goesByAddress() {
  const {network, destination} = state;
  return destination !== '' && !(network.routesNames && network.routers.has(destinationName()));
}

/** @returns {Object} the parts of a Scene that stand still */
export function currentScene() {
  const {network, destination, column, circuits, demands, ping, beat} = state;
  const router = network.routers.get(state.router);
  const tree = column.of === destination && column.routes ?
    new Tree(network, destinationName(), column.routes) : null;
  const pinged = beat === null && ping.of === pairVersion() ? ping.names : [];
  const path = tree && router && !tree.ends.has(router) ? tree.pathFrom(router, pinged) : null;
  return {router, tree, path, circuits, link: state.link && network.link(...state.link),
    demands: beat === null && demands || {}};
}
