// Drawing: every edit is a few ctl commands, and its undo is a few others.
import {actAll, tell} from './api.js';
import {byId} from './dom.js';
import {LINK_FIELDS} from './panel.js';
import {state} from './state.js';

/**
 * @typedef {{commands: Command[], inverse: Command[], afterUndo: ?function(): void}} Edit
 */

const IMPAIRMENTS = ['delay', 'jitter', 'loss', 'rate', 'queue', 'loss_burst', 'in_order'];
// What a router that is put back gets anew.
const PASSING = ['address', 'at', 'pos', 'state', 'isBorder'];

const command = (/** @type {Array} */ words, /** @type {Object} */ options) =>
  ({words: words.map(String), options});
const typed = (/** @type {string} */ id) =>
  (byId(id).closest('[hidden]') ? '' : byId(id).value.trim());

/**
 * @param {Object} values by the keys of a topology file
 * @param {string[]} keys
 * @param {string} [before] each key
 * @returns {Object<string, string>} an option for each of those that is set
 */
function optionsOf(values, keys, before = '') {
  const text = (key, value) => (key !== 'in_order' ? String(value) :
    [true, 'on'].includes(value) ? 'on' : 'off');
  return Object.fromEntries(keys.filter((key) => ![undefined, ''].includes(values[before + key]))
    .map((key) => [`--${key.replace('_', '-')}`, text(key, values[before + key])]));
}

/**
 * @param {Object} details of a link
 * @returns {Command[]} that set what differs on the way back
 */
function restoreWayBack(details) {
  const {source, target, reverse_cost: cost} = details;
  const impairments = optionsOf(details, IMPAIRMENTS, 'reverse_');
  return [
    cost && command(['cost', target, source, cost], {'--one-way': true}),
    Object.keys(impairments).length &&
      command(['link', target, source], {...impairments, '--one-way': true}),
  ].filter(Boolean);
}

/**
 * @param {Link} link
 * @returns {Command[]}
 */
function restoreLink({details}) {
  const pair = [details.source, details.target];
  return [
    command(['add', 'link', ...pair],
      optionsOf(details, ['cost', 'area', 'relation', ...IMPAIRMENTS])),
    ...restoreWayBack(details),
    ...details.state ? [command(['link', ...pair, details.state])] : [],
  ];
}

/**
 * @param {Router} router
 * @returns {Command[]}
 */
function restoreRouter({name, at, details, links}) {
  return [
    command(['add', 'router', name], optionsOf(details, ['as'])),
    command(['move', name, ...details.pos || at]),
    ...[...links.values()].flatMap(restoreLink),
    ...(details.prefixes || []).map((prefix) => command(['announce', name, prefix])),
  ];
}

/** @param {Object} before the details of a router that has been removed and put back */
function tellLosses(before) {
  const {details} = state.network.routers.get(before.id) || {details: before};
  const lost = Object.keys(before).filter((key) =>
    !PASSING.includes(key) && JSON.stringify(before[key]) !== JSON.stringify(details[key]));
  const words = lost.map((key) => (key === 'isLiar' ? 'its lies' : `"${key}"`));
  if (lost.length) tell(`${before.id} is back, but without ${words.join(' and ')}.`, 'bad');
}

/** @returns {string} the first of A to Z, then of R27 onwards, that is free */
export function freeName() {
  const {routers, dropped} = state.network;
  for (let count = 1; ; count++) {
    const name = count <= 26 ? String.fromCharCode(64 + count) : `R${count}`;
    if (!routers.has(name) && !dropped.has(name)) return name;
  }
}

export class Editor {
  /**
   * @param {Object} listeners before() and after() each piece of work, choose(choice),
   *   holdMap() before an edit that would fit the map anew, and reveal(router)
   */
  constructor(listeners) {
    Object.assign(this, listeners);
    this.turn = Promise.resolve();
    /** @type {Edit[]} */
    this.done = [];
    const submit = (id, action) => byId(id).addEventListener('submit', (event) => {
      event.preventDefault();
      action();
    });
    submit('router-form', () => this.addRouter());
    submit('neighbor-form', () => this.addLink(state.router, byId('new-neighbor').value));
    submit('link-form', () => this.changeLink());
    byId('remove').onclick = () => this.removeChosen();
    byId('undo').onclick = () => this.undo();
  }

  /**
   * A hand may be faster than the commands, so each piece of work waits for the one before.
   * @param {function(): Promise} work
   * @returns {Promise}
   */
  inTurn(work) {
    this.before();
    this.turn = this.turn.then(work).catch(reportError).then(() => {
      byId('undo').disabled = !this.done.length;
    });
    return this.turn;
  }

  /**
   * @param {function(): ?Edit} plan called when its turn has come
   * @param {boolean} [reshapes] the map would be laid out anew, unless all routers have a position
   * @returns {Promise<boolean>} whether the first command succeeded
   */
  async edit(plan, reshapes = false) {
    let hasBegun = false;
    await this.inTurn(async () => {
      const edit = plan();
      if (!edit) return;
      const isLoose = reshapes && [...state.network.routers.values()]
        .some((router) => !router.details.pos && router.state !== 'outside');
      const fixing = isLoose ? [command(['move'])] : [];
      hasBegun = await actAll([...fixing, ...edit.commands]) > fixing.length;
      if (hasBegun) this.done.push(edit);
      await this.after();
    });
    return hasBegun;
  }

  undo() {
    this.inTurn(async () => {
      const edit = this.done.pop();
      if (!edit) return;
      const isWhole = await actAll(edit.inverse) === edit.inverse.length;
      await this.after();
      if (isWhole && edit.afterUndo) edit.afterUndo();
    });
  }

  /** @param {number[]} [at] without it, the map finds a place */
  async addRouter(at) {
    const {dropped, routers} = state.network;
    const name = typed('new-name') || freeName();
    const options = optionsOf({as: typed('new-as')}, ['as']);

    byId('new-name').value = '';
    if (!routers.has(name)) dropped.set(name, at);
    const isAdded = await this.edit(() => ({
      commands: [command(['add', 'router', name], options),
        command(at ? ['move', name, ...at] : ['move'])],
      inverse: [command(['remove', 'router', name])],
    }), true);
    dropped.delete(name);
    this.choose(isAdded ? {router: name, link: null} : {});
    if (isAdded && !at && state.network.routers.has(name)) {
      this.reveal(state.network.routers.get(name));
    }
  }

  /**
   * @param {string} a
   * @param {string} b
   */
  async addLink(a, b) {
    const keys = ['cost', 'area', 'relation'];
    const values = Object.fromEntries(keys.map((key) => [key, typed(`new-${key}`)]));

    byId('new-neighbor').value = '';
    const isAdded = await this.edit(() => ({
      commands: [command(['add', 'link', a, b], optionsOf(values, keys))],
      inverse: [command(['remove', 'link', a, b])],
    }), true);
    if (isAdded) this.choose({link: [a, b]});
  }

  /**
   * @param {Router} router
   * @param {number[]} at
   */
  async move(router, at) {
    const {dropped} = state.network;

    this.holdMap();
    dropped.set(router.name, at);
    await this.edit(() => ({
      commands: [command(['move', router.name, ...at])],
      inverse: [command(['move', router.name, ...router.details.pos || router.at])],
    }));
    if (dropped.get(router.name) === at) dropped.delete(router.name);
    this.choose({});
  }

  /** The link if there is one, else the router. */
  removeChosen() {
    const {network, router: name, link: pair} = state;

    if (name && !pair) this.holdMap();
    this.edit(() => {
      const [link, router] = pair ? [network.link(...pair)] : [null, network.routers.get(name)];
      const {details} = router || {};
      return link ? {commands: [command(['remove', 'link', ...pair])], inverse: restoreLink(link)} :
        router && {commands: [command(['remove', 'router', name])], inverse: restoreRouter(router),
          afterUndo: () => tellLosses(details)};
    }, true);
  }

  changeLink() {
    const {details} = state.network.link(...state.link);
    const pair = [details.source, details.target];
    const now = Object.fromEntries(LINK_FIELDS.map((key) => [key, typed(`link-${key}`)]));
    const edited = LINK_FIELDS.filter((key) => now[key] !== String(details[key] || ''));
    const impairments = edited.filter((key) => key !== 'cost');
    const setting = (values) => [
      edited.includes('cost') && command(['cost', ...pair, values.cost]),
      impairments.length && command(['link', ...pair],
        Object.fromEntries(impairments.map((key) => [`--${key}`, values[key] || '0']))),
    ].filter(Boolean);

    if (!edited.length) return;
    this.edit(() =>
      ({commands: setting(now), inverse: [...setting(details), ...restoreWayBack(details)]}));
  }
}
