// The keyboard. A key presses a button where there is one, so the two cannot drift apart.
import {byId} from './dom.js';
import {distance} from './geometry.js';
import {state} from './state.js';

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
      choose({router: next.name, link: null});
      map.keepInView(next);
    };
  }
  return {
    Enter: () => router && byId('aim').click(),
    Delete: () => editor.removeChosen(),
    Backspace: () => state.isDrawing && editor.removeChosen(),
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
    'l': () => router && choose({link: nextLink(router)}),
    'x': link ? press(link.state === 'up' ? 'link-down' : 'link-up') :
      () => router && press(router.state === 'dead' ? 'start' : 'kill')(),
    ' ': () => player.toggle(),
    'Escape': () => (state.beat !== null ? player.goLive() :
      choose(state.router || state.destination || state.link ?
        {router: '', destination: '', link: null} : {isDrawing: false, isProjecting: false})),
  };
}

/** @param {{map: MapView, player: Player, editor: Editor, choose: Function}} page */
export function bindKeys(page) {
  const {canvas} = page.map;
  let returnsToMap = false;

  document.onkeydown = (event) => {
    const {key, target} = event;
    const hasControl = event.ctrlKey || event.metaKey;
    if (target.matches('input:not([type=range], [type=checkbox]), select')) {
      if (key === 'Escape') canvas.focus();
      return;
    }
    returnsToMap = target === canvas && Boolean(state.link) && /^\d$/.test(key) && !hasControl;
    // The digit itself goes on into the field.
    if (returnsToMap) byId('link-cost').select();
    if (event.altKey || (key === ' ' && target.matches('button, summary, [type=checkbox]'))) return;
    const action = hasControl ? key === 'z' && (() => page.editor.undo()) :
      (target === canvas && actionOnMap(event, page)) || actionsAnywhere(page)[key];
    if (!action) return;
    event.preventDefault();
    action();
  };
  byId('link-form').addEventListener('submit', () => returnsToMap && canvas.focus());
}
