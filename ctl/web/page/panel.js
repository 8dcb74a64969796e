// The header and the side panel: drawn from the state, into elements that stay put.
import {GONE} from './api.js';
import {byId, counted, element, percent, press, rateText, say} from './dom.js';
import {linkForm, routerForm} from './forms.js';
import {isStopped} from './network.js';
import {changesRoutes, travels} from './replay.js';
import {canAct, destinationName, goesByAddress, state} from './state.js';
import {drawTable} from './tables.js';

const LOG_SHOWN = 200;

/** @returns {string[]} the lab's state in a word, and its look */
function statusOf({isRecorded, pulse, beat, network} = state) {
  if (isRecorded) return ['recording', 'muted'];
  if (!pulse) return network.lab ? ['not connected', 'bad'] : ['connecting', 'muted'];
  if (beat !== null) return ['replay', 'busy'];
  if (pulse.settled) return ['settled', 'good'];
  return [pulse.awaits_round ? 'more rounds due' :
    network.clockStands ? 'not settled' : 'settling', 'busy'];
}

function drawHeader() {
  const {network: {lab, routers, links, settings, protocol, clockStands}, pulse} = state;
  const [status, look] = statusOf();

  say('status', status, `chip ${look}`);
  say('reason', pulse ? pulse.reason : '');
  say('notice', look === 'bad' ? `${GONE} This is the last that was seen of it.` :
    state.recording && state.recording.ending || '');
  document.documentElement.classList.toggle('gone', look === 'bad');
  if (!lab) return;
  document.title = `${lab} · routerd`;
  say('lab', lab);
  say('facts', [counted(routers.size, 'router'), counted(links.length, 'link'),
    protocol.title].join(' · '));
  byId('step').hidden = ![true, 'on'].includes(settings.stepped);
  byId('wait').hidden = !clockStands;
  byId('tabs').querySelector('[value=lsdb]').hidden = !protocol.holdsMap;
  byId('tabs').querySelector('[value=routes]').hidden = !state.network.routesNames;
  byId('tabs').querySelector('[value=prefixes]').hidden = state.network.routesNames &&
    ![...routers.values()].some(({details}) => details.prefixes);
  byId('tabs').querySelector('[value=paths]').hidden = !protocol.hasPolicy;
}

/** @param {Scene} scene */
function drawTools({router, link}) {
  const {isDrawing, isProjecting, network, subject} = state;

  byId('draw').setAttribute('aria-pressed', isDrawing);
  byId('projector').setAttribute('aria-pressed', isProjecting);
  byId('drawing').hidden = !isDrawing || !canAct();
  byId('empty').hidden = !network.lab || network.routers.size > 0;
  for (const id of ['new-as', 'new-relation', 'link-relation']) {
    byId(id).parentNode.hidden = !network.protocol.hasPolicy;
  }
  for (const id of ['new-area', 'link-area']) {
    byId(id).parentNode.hidden = !network.protocol.hasAreas;
  }
  for (const control of document.querySelectorAll('.acts, .acts :is(button, input, select)')) {
    control.disabled = !canAct();
  }
  byId('undo').disabled = !canAct() || !(state.edits.length || state.editsDue);
  byId('remove').disabled = !subject;
  say('remove', !subject ? 'Remove' :
    `Remove ${subject === 'link' ? state.link.join('–') : state.router}`);
  byId('as-form').hidden = !network.protocol.hasPolicy || state.isRecorded;
  byId('add-link').disabled = byId('new-neighbor').disabled = !state.router;
  say('new-source', state.router ? `Link from ${state.router} to` : 'Link to');
  say('spoken', link ? `Link ${link.source.name} to ${link.target.name}, ${link.state}` :
    router ? `Router ${router.name}, ${router.state}` : '');
}

/**
 * @param {Tree} tree
 * @returns {string[]}
 */
function faultsOf(tree) {
  const end = state.network.routers.get(tree.destination);
  return [
    end && isStopped(end) && `it is ${end.state}`,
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
function originsText({ends}) {
  const names = [...ends].map(({name}) => name);
  return names.every((name) => name === state.destination) ? '' :
    ` ${state.destination} is at ${names.join(' and ')}.`;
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
  if (path.fate === 'stopped') {
    return `${state.router} is ${state.network.routers.get(state.router).state}.`;
  }
  if (path.fate !== 'arrives') return `Packets are lost: ${path.fate}.`;
  const others = path.count === 1 ? '' :
    ` ${path.isPinged ? 'The ping took this one' : 'It is one'} of ${path.count} equal paths.`;
  return (cost === null ? `${length}.` : `Cost ${cost} in ${length}.`) + others;
}

/** @param {Scene} scene */
function drawWay({tree, path}) {
  const {destination, column, beat, why} = state;
  const excuse = column.of === destination ? column.notes : '';
  const faults = tree ? faultsOf(tree) : [];
  const whole = tree ? verdictText(tree, faults) + originsText(tree) : excuse;
  const hasFailed = Boolean(path) && !['arrives', 'unseen'].includes(path.fate);

  byId('way').hidden = !destination || !whole;
  byId('path').hidden = byId('send').hidden = !path;
  byId('circuit').hidden = goesByAddress();
  say('own-fate', path ? fateText(tree, path) : '', hasFailed ? 'bad' : 'muted');
  // The answer is about the present, and its first sentence repeats a path that arrives.
  const reasons = path && beat === null && why.of === `${state.router} ${destination}` ?
    why.text.slice(why.arrives ? 1 : 0) : [];
  say('why', reasons.join(' '), hasFailed ? 'bad' : 'muted');
  say('verdict', whole, faults.length ? 'bad' : 'muted');
  if (path) say('path', path.names.join(' → '), hasFailed ? 'bad' : '');
}

/**
 * @param {Link} link
 * @param {Object} demands
 * @returns {string}
 */
function loadText({source: {name: a}, target: {name: b}, load}, {links = []}) {
  const shares = [[a, b], [b, a]].map(([from, to]) =>
    links.find(({source, target}) => source === from && target === to));
  return [
    load[0] + load[1] > 0 && `${rateText(load[0])} to ${b}, ${rateText(load[1])} to ${a}.`,
    shares.some(Boolean) && `The demands fill ${shares.filter(Boolean)
      .map(({utilization, target}) => `${percent(utilization)} to ${target}`).join(', ')}.`,
  ].filter(Boolean).join(' ');
}

/** @param {Scene} scene */
function drawLink({link, demands}) {
  byId('link-card').hidden = !link;
  linkForm.show(link && state.link, link ? link.details : {});
  if (!link) return;
  const [a, b] = [link.source.name, link.target.name];
  say('link-name', `${a} – ${b}`);
  press('link-states', link.state);
  const {area, relation, caption} = link.details;
  say('link-facts', [area && `area ${area}`,
    {customer: `${b} pays ${a}`, provider: `${a} pays ${b}`, peer: 'peers'}[relation],
    link.cost !== link.reverseCost && `costs ${link.reverseCost} from ${b}`,
    caption || state.network.allLinks].filter(Boolean).join(' · '));
  say('link-load', loadText(link, demands));
  byId('link-relation').previousSibling.textContent = `${b} is`;
}

/**
 * @param {Router} router
 * @returns {string}
 */
function factsOf({details}) {
  return [details.as && byId('as-form').hidden && `AS ${details.as}`,
    details.isBorder && 'border router', details.isController && 'controller',
    details.isLiar && 'liar', details.daemon && `routed by ${details.daemon}`,
    details.prefixes && `announces ${details.prefixes.join(', ')}`].filter(Boolean).join(' · ');
}

/**
 * @param {?Router} router
 * @param {function(Object): void} choose
 */
function drawRouter(router, choose) {
  const looks = {running: 'good', dead: 'bad', paused: 'busy', outside: 'muted', unknown: 'muted'};

  byId('router-card').hidden = !router;
  routerForm.show(router, router ? router.details : {});
  if (!router) return;
  const word = canAct() || state.isRecorded ? router.state : 'unknown';
  say('router-name', router.name);
  say('router-facts', factsOf(router));
  say('router-state', word, `chip ${looks[word]}`);
  // Each button keeps its place and its meaning, so a second click undoes nothing.
  byId('router-states').hidden = router.state === 'outside';
  press('router-states', word);
  press('tabs', state.tab);
  drawTable(router, choose);
}

const timeOfDay = d3.timeFormat('%H:%M:%S.%L');

/**
 * @param {Object} event of the recording
 * @returns {string} how long after its beginning
 */
export function offsetText({time}) {
  const seconds = time - state.recording.events[0].time;
  return seconds < 1 ? `+${(seconds * 1000).toFixed(2)} ms` : `+${seconds.toFixed(3)} s`;
}

let logDrawn;

/** @returns {Object[]} of the route changes only those of the choice, if there is one */
function eventsToList() {
  const {router, destination, recording, beat, log} = state;
  const hasChoice = Boolean(router || destination);
  const withMessages = byId('with-messages').checked;
  // In a flood the pulse brings only some route changes, but the replay has all that are chosen.
  const routes = new Map([...log.routes, ...hasChoice && recording ? recording.routeEvents : []]
    .map((event) => [`${event.time} ${event.router} ${event.text}`, event]));
  const all = beat !== null ? recording.upTo(beat) :
    [...log.rest, ...routes.values(), ...log.traffic].sort((a, b) => a.time - b.time);
  const isChosen = (event) =>
    (destination ? event.destination === destinationName() : event.router === router);
  return all.filter((event) => (travels(event) ? withMessages :
    changesRoutes(event) ? event.destination && (!hasChoice || isChosen(event)) : event.text));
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
      element('b', {}, event.router || event.text), event.router ? ` ${event.text}` : ''))));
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
  drawLink(scene);
  drawRouter(scene.router, choose);
  drawLog();
}
