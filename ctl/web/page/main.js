// Ties the page together. The lab (sync.js) and the user (choose) change the state (state.js), and
// the map, the panel and the player are then drawn from it.
import {bindCommands} from './commands.js';
import {byId, download, element, say} from './dom.js';
import {Editor, freeName} from './edit.js';
import {bindKeys} from './keys.js';
import {MapView} from './map.js';
import {isAddress} from './network.js';
import {drawPanel} from './panel.js';
import {Player} from './player.js';
import {currentScene, state} from './state.js';
import {Sync} from './sync.js';
import {Playback} from './tape.js';

const ENDS = ['router', 'destination'];

export const map = new MapView(byId('map'), state.network, {
  onPick: pick,
  onPlace: (point) => editor.place(point),
  onLink: (from, to) => editor.connect(from, to),
  onMove: (router, at) => editor.move(router, at),
});
const player = new Player(map, () => {
  source.refresh();
  draw();
});
const editor =
  new Editor({map, choose, before: () => player.goLive(), after: () => source.reloadNetwork()});
const source = new (state.isRecorded ? Playback : Sync)(
  {onChange: draw, onNetwork, onEvents: (events) => player.animate(events)});
let hasNetwork = false;

function draw() {
  const scene = currentScene();
  document.documentElement.classList.toggle('projecting', state.isProjecting);
  map.setModes(state);
  map.show(scene);
  drawPanel(scene, choose);
  byId('new-name').placeholder = freeName();
  player.draw();
}

/**
 * The choice is kept in the address, so that a view can be reloaded or prepared for a talk.
 * @param {Object} wish any part of the state's choice
 */
function choose(wish) {
  const choice = {...whatIsGone({...state, ...wish}), ...wish.router && {link: null}};
  const picked = wish.link ? 'link' : wish.router ? 'router' : state.subject;

  Object.assign(state, wish, choice);
  state.subject = state[picked] ? picked : '';
  for (const end of ENDS) if (end in wish || end in choice) byId(end).value = state[end];
  const kept = ENDS.filter((end) => state[end]).map((end) => [end, state[end]]);
  if (state.isProjecting) kept.push(['view', 'projector']);
  const hash = `#${new URLSearchParams(kept)}`;
  if (hash !== (location.hash || '#')) history.replaceState(null, '', hash);
  source.refresh();
  draw();
}

function chooseFromAddress() {
  const kept = new URLSearchParams(location.hash.slice(1));
  choose({isProjecting: kept.get('view') === 'projector',
    ...Object.fromEntries(ENDS.map((end) => [end, kept.get(end) || '']))});
}

/**
 * What is being drawn has yet to come, and in a recording a router may come back.
 * @param {Object} choice
 * @returns {Object} the choice of nothing, for each part of it that the lab does not have
 */
function whatIsGone({network, router, destination, link, editsDue, isRecorded}) {
  const isThere = (name) => !name || network.routers.has(name) || network.dropped.has(name);
  return editsDue || isRecorded ? {} : {
    ...!isThere(router) && {router: ''},
    ...!isThere(destination) && !isAddress(destination) && {destination: ''},
    ...link && !network.link(...link) && {link: null},
  };
}

/**
 * @param {?(Router|Link)} thing what was clicked on the map
 * @param {boolean} asDestination
 */
function pick(thing, asDestination) {
  const name = thing && thing.name || '';
  if (asDestination) choose({destination: name === state.destination ? '' : name});
  else if (thing && !name) choose({link: [thing.source.name, thing.target.name]});
  else choose({router: name, link: null});
}

/** @param {boolean} isNew whether the routers or their places are others than before */
function onNetwork(isNew) {
  const {routers, routesNames} = state.network;

  if (isNew) {
    byId('names').replaceChildren(
      ...[...routers.keys()].map((value) => element('option', {value})));
  }
  const isFirst = !hasNetwork;
  hasNetwork = true;
  if (isFirst) state.isDrawing = routers.size === 0 && !state.isRecorded;
  if (!routesNames && state.tab === 'routes') state.tab = 'prefixes';
  if (isFirst) chooseFromAddress();
  else choose({});
  if (isFirst || (isNew && map.isFitted)) map.fit();
}

/**
 * Takes the whole name, else an address, else a name that begins so, else one that holds it.
 * @param {string} end "router" or "destination"
 */
function search(end) {
  const typed = byId(end).value;
  const folded = (text) => text.normalize('NFD').replace(/\p{M}/gu, '').trim().toLowerCase();
  const routers = [...state.network.routers.values()];
  const found = typed && [
    (name) => name === typed,
    (name) => folded(name) === folded(typed),
    (name) => folded(name).startsWith(folded(typed)),
    (name) => folded(name).includes(folded(typed)),
  ].map((matches) => routers.find(({name}) => matches(name))).find(Boolean);
  const address = end === 'destination' && isAddress(typed.trim()) && typed.trim();

  byId(end).setCustomValidity(found || address || !typed ? '' : 'No router has such a name.');
  if (!byId(end).reportValidity()) return;
  choose({[end]: address || (found ? found.name : ''), link: null});
  if (found && end === 'router') map.reveal(found);
}

/** @param {boolean} isDark */
function setTheme(isDark) {
  document.documentElement.dataset.theme = isDark ? 'dark' : 'light';
  say('theme', isDark ? 'Light' : 'Dark');
  map.readColors();
}

const darkness = matchMedia('(prefers-color-scheme: dark)');
setTheme(darkness.matches);
darkness.onchange = () => setTheme(darkness.matches);
const buttons = {
  theme: () => setTheme(document.documentElement.dataset.theme !== 'dark'),
  fit: () => map.fit(),
  draw: () => choose({isDrawing: !state.isDrawing}),
  projector: () => choose({isProjecting: !state.isProjecting}),
  picture: () => download(`${state.network.lab}.svg`, 'image/svg+xml', map.toSvg()),
  swap: () => isAddress(state.destination) && !state.network.routers.has(state.destination) ||
    choose({router: state.destination, destination: state.router}),
  aim: () => pick(state.network.routers.get(state.router), true),
  tabs: ({target}) => target.value && choose({tab: target.value}),
};
for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener('click', action);
byId('with-messages').onchange = draw;
for (const end of ENDS) {
  byId(end).onchange = () => search(end);
  byId(end).onkeydown = ({key}) => {
    if (key === 'Enter') search(end);
    if (key !== 'Escape') return;
    byId(end).value = state[end];
    byId(end).setCustomValidity('');
  };
  byId(end).oninput = ({target}) => (target.value ? target.setCustomValidity('') : search(end));
}
window.onhashchange = () => hasNetwork && chooseFromAddress();
bindKeys({map, player, editor, choose});
bindCommands({goLive: () => player.goLive(), draw});
document.documentElement.classList.toggle('recorded', state.isRecorded);
source.start();
