// The header and the side panel: drawn from the state, into elements that stay put.
import {byId, counted, element, press, rateText, say} from './dom.js';
import {changesRoutes, travels} from './replay.js';
import {goesByAddress, state} from './state.js';
import {drawTable} from './tables.js';

const FATES = {
  'loop': 'runs in a loop', 'link lost': 'meets a dead end', 'no route': 'meets a dead end',
  'dropped': 'meets a dead end', 'hop limit': 'is beyond the hop limit', 'stopped': 'does not run',
};
const LOG_SHOWN = 100;

export const LINK_FIELDS = ['cost', 'delay', 'loss', 'rate'];

function drawHeader() {
  const {network: {lab, routers, links, settings, protocol}, pulse} = state;
  const [status, look] = !pulse ? ['not connected', 'bad'] :
    state.beat !== null ? ['replay', 'busy'] :
      pulse.settled ? ['settled', 'good'] :
        [pulse.awaits_round ? 'more rounds due' : 'settling', 'busy'];

  say('status', status, `chip ${look}`);
  say('reason', pulse ? pulse.reason : '"ctl web" has stopped, or the lab was taken down');
  if (!lab) return;
  document.title = `${lab} · routerd`;
  say('lab', lab);
  say('facts', [counted(routers.size, 'router'), counted(links.length, 'link'),
    protocol.title].join(' · '));
  byId('step').hidden = ![true, 'on'].includes(settings.stepped);
  byId('tabs').querySelector('[value=lsdb]').hidden = !protocol.holdsMap;
  byId('tabs').querySelector('[value=routes]').hidden = !state.network.routesNames;
  byId('tabs').querySelector('[value=prefixes]').hidden = state.network.routesNames &&
    ![...routers.values()].some(({details}) => details.prefixes);
  byId('tabs').querySelector('[value=paths]').hidden = !protocol.hasPolicy;
}

/** @param {Scene} scene */
function drawTools({router, link}) {
  const {isDrawing, isProjecting, network} = state;

  byId('draw').setAttribute('aria-pressed', isDrawing);
  byId('projector').setAttribute('aria-pressed', isProjecting);
  byId('drawing').hidden = !isDrawing;
  byId('empty').hidden = !network.lab || network.routers.size > 0;
  byId('new-as').parentNode.hidden = byId('new-relation').parentNode.hidden =
    !network.protocol.hasPolicy;
  byId('new-area').parentNode.hidden = !network.protocol.hasAreas;
  byId('remove').disabled = !router && !link;
  byId('add-link').disabled = byId('new-neighbor').disabled = !router;
  say('new-source', router ? `Link from ${router.name} to` : 'Link to');
  say('spoken', link ? `Link ${link.source.name} to ${link.target.name}, ${link.state}` :
    router ? `Router ${router.name}, ${router.state}` : '');
}

/**
 * @param {Tree} tree
 * @returns {string[]}
 */
function faultsOf(tree) {
  return [
    tree.looping.size && `${counted(tree.looping.size, 'router')} in a loop`,
    tree.deadEnds.size && counted(tree.deadEnds.size, 'dead end'),
    tree.stranded.size && `${counted(tree.stranded.size, 'router')} without a route`,
  ].filter(Boolean);
}

/**
 * @param {Tree} tree
 * @param {string[]} faults
 * @returns {string}
 */
function verdictText(tree, faults) {
  const {unknown} = tree;
  const all = faults.concat(unknown.size ? `${counted(unknown.size, 'router')} not seen` : []);
  return all.length ? `Towards ${tree.destination}: ${all.join(', ')}.` :
    `All routers reach ${tree.destination}.`;
}

/**
 * @param {Tree} tree
 * @returns {string} who answers for the destination, if that is not plain
 */
function originsText({ends, destination}) {
  const names = [...ends].map(({name}) => name);
  return names.every((name) => name === destination) ? '' : ` It is at ${names.join(' and ')}.`;
}

/**
 * @param {Tree} tree
 * @param {Object} path
 * @returns {string}
 */
function fateText(tree, path) {
  const {cost = null, prefix} = tree.routes.get(state.router) || {};
  const length = counted(path.hops.size, 'hop') + (prefix ? `, by ${prefix}` : '');
  if (path.fate === 'unseen') return `${path.names[path.names.length - 1]} could not be asked.`;
  if (path.fate !== 'arrives') return `${state.router} ${FATES[path.fate]}.`;
  return cost === null ? `${length}.` : `Cost ${cost} in ${length}.`;
}

/** @param {Scene} scene */
function drawWay({tree, path}) {
  const {destination, column, beat} = state;
  const excuse = column.of !== destination ? '' : beat !== null && goesByAddress() ?
    'The replay cannot show next hops towards an address.' : column.notes;
  const faults = tree ? faultsOf(tree) : [];
  const whole = tree ? verdictText(tree, faults) + originsText(tree) : excuse;
  const hasFailed = Boolean(path) && path.fate in FATES;

  byId('way').hidden = !destination || !whole;
  byId('path').hidden = byId('send').hidden = !path;
  byId('circuit').hidden = goesByAddress();
  say('own-fate', path ? fateText(tree, path) : '', hasFailed ? 'bad' : 'muted');
  say('verdict', whole, faults.length ? 'bad' : 'muted');
  if (path) say('path', path.names.join(' → '), hasFailed ? 'bad' : '');
}

let linkInForm;

/** @param {?Link} link */
function drawLink(link) {
  byId('link-card').hidden = !link;
  if (!link) return;
  const [a, b] = [link.source.name, link.target.name];
  say('link-name', `${a} – ${b}`);
  press('link-states', link.state);
  const {area, relation, caption} = link.details;
  say('link-facts', [area && `area ${area}`,
    {customer: `${b} pays ${a}`, provider: `${a} pays ${b}`, peer: 'peers'}[relation],
    link.cost !== link.reverseCost && `costs ${link.reverseCost} from ${b}`,
    caption || state.network.allLinks].filter(Boolean).join(' · '));
  say('link-load', link.load[0] + link.load[1] === 0 ? 'No traffic.' :
    `${rateText(link.load[0])} to ${b}, ${rateText(link.load[1])} to ${a}.`);
  // What the user is typing stays until the link itself changes.
  if (JSON.stringify(link.details) === linkInForm) return;
  linkInForm = JSON.stringify(link.details);
  for (const key of LINK_FIELDS) byId(`link-${key}`).value = link.details[key] || '';
}

/**
 * @param {Router} router
 * @returns {string}
 */
function factsOf({details}) {
  return [details.as && `AS ${details.as}`, details.isBorder && 'border router',
    details.isController && 'controller', details.isLiar && 'liar',
    details.daemon && `routed by ${details.daemon}`,
    details.prefixes && `announces ${details.prefixes.join(', ')}`].filter(Boolean).join(' · ');
}

/**
 * @param {?Router} router
 * @param {function(Object): void} choose
 */
function drawRouter(router, choose) {
  const shownIn = {
    kill: ['running', 'paused'], start: ['dead'], pause: ['running'], resume: ['paused'],
  };
  const looks = {running: 'good', dead: 'bad', paused: 'busy', outside: 'muted'};

  byId('router-card').hidden = !router;
  if (!router) return;
  say('router-name', router.name);
  say('router-facts', factsOf(router));
  say('router-state', router.state, `chip ${looks[router.state]}`);
  for (const id of Object.keys(shownIn)) byId(id).hidden = !shownIn[id].includes(router.state);
  press('tabs', state.tab);
  drawTable(choose);
}

const timeOfDay = d3.timeFormat('%H:%M:%S.%L');

/**
 * @param {Object} event of the recording
 * @returns {string} how long after its beginning
 */
export function offsetText({time}) {
  return `+${((time - state.recording.events[0].time) * 1000).toFixed(2)} ms`;
}

let logDrawn;

/** @returns {Object[]} of the route changes only those of the choice, if there is one */
function eventsToList() {
  const {router, destination, recording, beat, log} = state;
  const hasChoice = Boolean(router || destination);
  const withMessages = byId('with-messages').checked;
  const routes = hasChoice && recording ? recording.routeEvents : log.routes;
  const all = beat !== null ? recording.upTo(beat) :
    [...log.rest, ...routes, ...log.traffic].sort((a, b) => a.time - b.time);
  const isChosen = (event) =>
    (destination ? event.destination === destination : event.router === router);
  return all.filter((event) => (travels(event) ? withMessages :
    !changesRoutes(event) || (event.destination && (!hasChoice || isChosen(event)))));
}

function drawLog() {
  const isLive = state.beat === null;
  const events = eventsToList().slice(-LOG_SHOWN).reverse();
  const content = JSON.stringify([isLive, events]);

  if (content === logDrawn) return;
  logDrawn = content;
  byId('log').replaceChildren(...events.map((event) => element('li', {},
    element('time', {}, isLive ? timeOfDay(event.time * 1000) : offsetText(event)),
    element('span', {className: /_down|_stopped|_broken|lost/.test(event.event) ? 'bad' : ''},
      element('b', {}, event.router), ` ${event.text}`))));
}

/**
 * @param {Scene} scene
 * @param {function(Object): void} choose
 */
export function drawPanel(scene, choose) {
  drawHeader();
  byId('welcome').hidden = Boolean(scene.router || scene.link || state.destination);
  drawTools(scene);
  drawWay(scene);
  drawLink(scene.link);
  drawRouter(scene.router, choose);
  drawLog();
}
