// All that the page knows: what the lab has said, and what the user has chosen.
import {Network} from './network.js';
import {Tree} from './tree.js';

export const state = {
  network: new Network(),
  /** @type {?Object} the server's latest "pulse"; null while it cannot be reached */
  pulse: null,
  /** The latest events. Routes and messages come in floods, so each have their own list. */
  log: {routes: [], traffic: [], rest: []},
  /** @type {Array<string[]>} the hops of all circuits */
  circuits: [],

  // The choice. Names are empty for none, and the destination may be an IP address.
  router: '',
  destination: '',
  /** @type {?string[]} */
  link: null,
  tab: 'routes',
  isDrawing: false,
  isProjecting: false,

  // Each of these three says in `of` what it was fetched for, since the choice may have moved on.
  /** @type {{of: string, routes: ?Map<string, Route>, notes: string}} by router */
  column: {of: '', routes: null, notes: ''},
  /** @type {{of: string, rows: ?Object, notes: string}} what `ctl show` says for the tab */
  table: {of: '', rows: null, notes: ''},
  /** @type {?Recording} */
  recording: null,

  /** @type {?number} the moment of the recording on show; null is the present */
  beat: null,
};

/** @returns {boolean} whether packets find the destination by the longest match */
export function goesByAddress() {
  const {network, destination} = state;
  return destination !== '' && !(network.routesNames && network.routers.has(destination));
}

/** @returns {Object} the parts of a Scene that stand still */
export function currentScene() {
  const {network, destination, column, circuits} = state;
  const router = network.routers.get(state.router);
  // The recording does not say which prefix was the longest match at an earlier moment.
  const isKnown = column.of === destination && column.routes &&
    !(state.beat !== null && goesByAddress());
  const tree = isKnown ?
    new Tree(network, destination, column.routes) : null;
  const path = tree && router && !tree.ends.has(router) ? tree.pathFrom(router) : null;
  return {router, tree, path, circuits, link: state.link && network.link(...state.link)};
}
