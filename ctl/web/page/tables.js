// The chosen router's tables. Each topic is first turned into plain data, so that the elements
// are rebuilt only when something in them differs.
import {byId, compareNames, costText, element} from './dom.js';
import {isAddress, isStopped} from './network.js';
import {destinationName, state} from './state.js';
import {act} from './toast.js';

/**
 * @typedef {string|{text: string, className: ?string, closes: ?string}} Cell
 * @typedef {{cells: Cell[], isChanged: ?boolean, picks: ?Object}} Row  a click chooses `picks`
 * @typedef {{headings: string[], rows: Row[]}} Table
 */

// Of OSPF's LSAs.
const HEX_DIGITS = {sequence: 8, checksum: 4};
const NO_ROUTE = {cost: null, via: []};
const sortedEntries = (/** @type {Object} */ object) =>
  Object.entries(object).sort(([a], [b]) => compareNames(a, b));
// The default route is neither a router nor a prefix.
const towards = (/** @type {string} */ destination) =>
  (state.network.routers.has(destination) || isAddress(destination) ? {destination} : null);
const routeText = (/** @type {Route} */ {cost, via}) =>
  (via.length ? `${cost === null ? '' : `${cost} `}via ${via.join(', ')}` : 'none');

/**
 * @param {*} value
 * @returns {string}
 */
function valueText(value) {
  if (value === null || value === undefined) return '–';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (Array.isArray(value)) return value.map(valueText).join(', ');
  if (typeof value !== 'object') return String(value);
  return sortedEntries(value).map(([key, inner]) => `${key}\u00a0${valueText(inner)}`).join(', ');
}

/**
 * Rows that the last change altered come first.
 * @param {Object<string, Route>} reply
 * @returns {Table}
 */
function routesTable(reply) {
  const present = new Map(Object.entries(reply));
  const {recording, router, beat, network} = state;
  const before = recording ? recording.before(present, router) : present;
  const shown = beat === null ? present : recording.rewind(present, router, beat);
  const names = [...new Set([...before.keys(), ...present.keys()])]
    .filter((name) => network.routers.has(name) || present.has(name) || !isAddress(name));
  const rows = names.sort(compareNames).map((destination) => {
    const [route, was] = [shown, before].map((routes) => routes.get(destination) || NO_ROUTE);
    const isChanged = routeText(route) !== routeText(was);
    return {isChanged, picks: towards(destination), cells: [destination,
      route.via.length && route.cost === null ? '–' : costText(route.cost),
      route.via.length ? route.via.join(', ') : {text: 'no route', className: 'bad'},
      {text: isChanged ? routeText(was) : '', className: 'was'}]};
  });
  const changed = rows.filter(({isChanged}) => isChanged);
  return {
    headings: ['To', 'Cost', 'Via', changed.length ? 'Was' : ''],
    rows: rows.length > 12 ? [...changed, ...rows.filter(({isChanged}) => !isChanged)] : rows,
  };
}

/**
 * @param {Object<string, Object<string, ?number>>} reply
 * @returns {Table}
 */
function distancesTable(reply) {
  const hops = [...new Set(Object.values(reply).flatMap(Object.keys))].sort(compareNames);
  const rows = sortedEntries(reply).map(([destination, byHop]) => {
    const costs = new Map(Object.entries(byHop));
    const least = d3.min([...costs.values()]);
    return {picks: towards(destination), cells: [destination, ...hops.map((hop) => ({
      text: costText(costs.has(hop) ? costs.get(hop) : null),
      className: costs.has(hop) && costs.get(hop) === least ? 'best' : '',
    }))]};
  });
  return {headings: ['To', ...hops.map((hop) => `via ${hop}`)], rows};
}

/**
 * As `ctl show` does, it takes its columns from the reply.
 * @param {Object<string, Object>} reply
 * @param {string} heading of the names
 * @param {function(string): Object} picksOf
 * @returns {Table}
 */
function keyedTable(reply, heading, picksOf) {
  const keys = [...new Set(sortedEntries(reply).flatMap(([, row]) => Object.keys(row)))];
  const cell = (row, key) => (row.router_id && key in HEX_DIGITS ?
    `0x${(row[key] >>> 0).toString(16).padStart(HEX_DIGITS[key], '0')}` : valueText(row[key]));
  return {
    headings: [heading,
      ...keys.map((key) => key[0].toUpperCase() + key.slice(1).replace(/_/g, ' '))],
    rows: sortedEntries(reply).map(([name, row]) =>
      ({picks: picksOf(name), cells: [name, ...keys.map((key) => cell(row, key))]})),
  };
}

/**
 * @param {Object[]} reply
 * @returns {Table}
 */
function circuitsTable(reply) {
  const end = (router, label) => (router ? `${router} #${label}` : '–');
  return {
    headings: ['Circuit', 'State', 'In', 'Out', ''],
    rows: reply.map((circuit) => ({cells: [circuit.id, circuit.state,
      end(circuit.in, circuit.in_label), end(circuit.out, circuit.out_label),
      {text: 'Close', closes: circuit.id}]})),
  };
}

const TOPICS = {
  routes: routesTable,
  prefixes: (reply) => keyedTable(reply, 'Prefix', towards),
  distances: distancesTable,
  lsdb: (reply) => keyedTable(reply, 'Origin', towards),
  paths: (reply) => keyedTable(reply, 'To', towards),
  neighbors: (reply) => keyedTable(reply, 'Neighbour', (name) => ({link: [state.router, name]})),
  circuits: circuitsTable,
};

/**
 * @param {Cell} cell
 * @returns {HTMLElement}
 */
function cellElement(cell) {
  if (typeof cell === 'string') return element('td', {}, cell);
  const onclick = () => act([{words: ['vc', 'close', cell.closes]}]);
  return element('td', {className: cell.className || ''},
    cell.closes ? element('button', {onclick}, cell.text) : cell.text);
}

/**
 * @param {Table} table
 * @param {function(Object): void} choose
 * @returns {HTMLElement}
 */
function tableElement({headings, rows}, choose) {
  return element('table', {},
    element('thead', {}, element('tr', {}, ...headings.map((text) => element('th', {}, text)))),
    element('tbody', {}, ...rows.map(({cells, isChanged, picks}) => element('tr', {
      className: [isChanged && 'changed', picks && 'clickable',
        picks && picks.destination === destinationName() && 'chosen'].filter(Boolean).join(' '),
      onclick: () => picks && choose(picks),
      onkeydown: ({key}) => picks && key === 'Enter' && choose(picks),
      ...picks && {tabIndex: 0},
    }, ...cells.map(cellElement)))));
}

let drawn;

/**
 * @param {Router} router
 * @param {function(Object): void} choose
 */
export function drawTable(router, choose) {
  const {of, rows, notes} = state.table;
  const isCurrent = of === `${state.tab} ${state.router}`;
  const table = isCurrent && rows && !isStopped(router) ? TOPICS[state.tab](rows) : null;
  const excuse = isStopped(router) ? `${router.name} is ${router.state}.` :
    !isCurrent ? '' : table ? 'None.' : notes;
  const content = JSON.stringify([table, excuse, destinationName()]);

  if (content === drawn) return;
  drawn = content;
  const allRows = () => [...byId('table').querySelectorAll('tr')];
  const focused = allRows().indexOf(document.activeElement);
  byId('table').replaceChildren(table && table.rows.length ?
    tableElement(table, choose) : element('p', {className: 'muted'}, excuse));
  if (allRows()[focused]) allRows()[focused].focus();
}
