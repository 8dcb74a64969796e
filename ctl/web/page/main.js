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

const ENDS = ['router', 'destination'];

const editor = new Editor({
  before: () => player.goLive(),
  after: () => sync.reloadNetwork(),
  choose,
  // The other routers must not slide from under a pointer that is on its way to one.
  holdMap: () => { map.isFitted = false; },
  reveal: (router) => map.keepInView(router),
});
export const map = new MapView(byId('map'), state.network, {
  onPick: pick,
  onPlace: (at) => editor.addRouter(at),
  onLink: (from, to) => editor.addLink(from.name, to.name),
  onMove: (router, at) => editor.move(router, at),
});
const player = new Player(map, () => {
  sync.refresh();
  draw();
});
const sync = new Sync({onChange: draw, onNetwork, onEvents: (events) => player.animate(events)});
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
 * @param {Object} choice any part of the state's choice
 */
function choose(choice) {
  Object.assign(state, choice);
  for (const end of ENDS.filter((each) => each in choice)) byId(end).value = state[end];
  const kept = ENDS.filter((end) => state[end]).map((end) => [end, state[end]]);
  if (state.isProjecting) kept.push(['view', 'projector']);
  history.replaceState(null, '', `#${new URLSearchParams(kept)}`);
  sync.refresh();
  draw();
}

function chooseFromAddress() {
  const kept = new URLSearchParams(location.hash.slice(1));
  choose({isProjecting: kept.get('view') === 'projector',
    ...Object.fromEntries(ENDS.map((end) => [end, kept.get(end) || '']))});
  forgetWhatIsGone();
}

function forgetWhatIsGone() {
  const {network, link} = state;
  const gone = ENDS.filter((end) => state[end] && !network.routers.has(state[end]) &&
    !(end === 'destination' && isAddress(state[end])));
  choose({...Object.fromEntries(gone.map((end) => [end, ''])),
    link: link && network.link(...link) ? link : null});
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
  if (!hasNetwork) state.isDrawing = routers.size === 0;
  if (!routesNames && state.tab === 'routes') state.tab = 'prefixes';
  (hasNetwork ? forgetWhatIsGone : chooseFromAddress)();
  if (!hasNetwork || (isNew && map.isFitted)) map.fit();
  hasNetwork = true;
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
  byId(end).oninput = ({target}) => (target.value ? target.setCustomValidity('') : search(end));
}
window.onhashchange = () => hasNetwork && chooseFromAddress();
bindKeys({map, player, editor, choose});
bindCommands(() => player.goLive());
sync.followPulse();
sync.followLoad();
