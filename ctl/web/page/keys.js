// The keyboard. A key presses a button where there is one, so the two cannot drift apart.
import {byId} from './dom.js';
import {distance} from './geometry.js';
import {canAct, state} from './state.js';

const ARROWS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]};
const NUDGE = 24;

/**
 * @param {Router} from
 * @param {number[]} direction
 * @returns {Router|undefined} the nearest one that way, where straight ahead counts as nearer
 */
function routerTowards(from, [dx, dy]) {
  const ahead = (to) => (to.sx - from.sx) * dx + (to.sy - from.sy) * dy;
  const effort = (to) => distance(from, to) ** 2 / ahead(to);
  return [...state.network.routers.values()].filter((to) => ahead(to) > 0)
    .sort((a, b) => effort(a) - effort(b))[0];
}

/**
 * @param {Router} router
 * @returns {?Array<string>} its link after the chosen one; null after the last
 */
function nextLink(router) {
  const chosen = state.link && state.network.link(...state.link);
  const neighbor = [...router.links.keys()][[...router.links.values()].indexOf(chosen) + 1];
  return neighbor === undefined ? null : [router.name, neighbor];
}

/**
 * @param {KeyboardEvent} event
 * @param {Object} page as for bindKeys
 * @returns {Function|undefined} what the key does while the map has the focus
 */
function actionOnMap({key, shiftKey}, {map, editor, choose}) {
  const {routers} = state.network;
  const router = routers.get(state.router);
  const arrow = ARROWS[key];

  if (arrow && router && shiftKey) {
    return () => {
      editor.move(router, map.placeAt(router.sx + NUDGE * arrow[0], router.sy + NUDGE * arrow[1]))
        .then(() => map.keepInView(router));
    };
  }
  if (arrow) {
    const next = router ? routerTowards(router, arrow) : [...routers.values()][0];
    return () => {
      if (!next) return;
      choose({router: next.name});
      map.keepInView(next);
    };
  }
  return {
    Enter: () => state.subject === 'router' && choose({destination: state.router}),
    Delete: () => editor.removeChosen(),
  }[key];
}

/**
 * @param {Object} page as for bindKeys
 * @returns {Object<string, Function>} the keys that work wherever nothing is being typed
 */
function actionsAnywhere({map, player, choose}) {
  const press = (id) => () => byId(id).hidden || byId(id).click();
  const router = state.network.routers.get(state.router);
  const link = state.link && state.network.link(...state.link);
  return {
    '/': () => {
      choose({isProjecting: false});
      byId('router').select();
    },
    'm': () => map.canvas.focus(),
    'f': press('fit'),
    '+': () => map.zoomBy(1.4),
    '-': () => map.zoomBy(1 / 1.4),
    'd': press('draw'),
    'p': press('projector'),
    's': press('step'),
    'c': press('check'),
    'l': () => router &&
      choose(nextLink(router) ? {link: nextLink(router)} : {router: router.name}),
    'x': link ? press(link.state === 'up' ? 'link-down' : 'link-up') :
      () => state.subject === 'router' && router &&
        press(router.state === 'dead' ? 'start' : 'kill')(),
    ' ': () => player.toggle(),
    'PageUp': press('back'),
    'PageDown': press('next'),
    'Escape': () => (state.beat !== null && !state.isRecorded ? player.goLive() :
      choose(state.router || state.destination || state.link ?
        {router: '', destination: '', link: null} : {isDrawing: false, isProjecting: false})),
  };
}

/**
 * @param {KeyboardEvent} event in a field
 * @param {HTMLElement} canvas
 * @returns {boolean} whether the key is meant for the map all the same
 */
function leaveField(event, canvas) {
  const {key, target} = event;
  const isPrompt = target.id === 'prompt';
  const isForMap = isPrompt && !target.value &&
    (key === 'Delete' || (key === 'z' && (event.ctrlKey || event.metaKey)));

  if (isPrompt && key === 'Escape') target.value = '';
  if (key === 'Escape' || isForMap || (isPrompt && key === 'Enter' && !event.isComposing)) {
    // A search field would also empty itself.
    event.preventDefault();
    canvas.focus();
  }
  return isForMap;
}

/** @param {{map: MapView, player: Player, editor: Editor, choose: Function}} page */
export function bindKeys(page) {
  const {canvas} = page.map;

  document.onkeydown = (event) => {
    const {key, target} = event;
    const hasControl = event.ctrlKey || event.metaKey;
    if (target.matches('input:not([type=range], [type=checkbox]), select') &&
      !leaveField(event, canvas)) return;
    if (event.altKey || (key === ' ' && target.matches('button, summary, [type=checkbox]'))) return;
    const isOnMap = document.activeElement === canvas;
    const link = state.link && state.network.link(...state.link);
    if (isOnMap && link && canAct() && !hasControl && /^[\d.,-]$/.test(key)) {
      // The key itself goes on into the field.
      page.editor.askCost(link.source, link.target);
      return;
    }
    const action = hasControl ? key === 'z' && (() => page.editor.undo()) :
      (isOnMap && actionOnMap(event, page)) || actionsAnywhere(page)[key];
    if (!action) return;
    event.preventDefault();
    action();
  };
}
