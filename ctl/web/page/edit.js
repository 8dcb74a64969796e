// Drawing. An edit is a few ctl commands, and the server keeps what takes them back. The choice
// follows the user's hand at once; only the commands wait for their turn.
import {byId} from './dom.js';
import {linkForm, prompt, routerForm} from './forms.js';
import {along} from './geometry.js';
import {canAct, state} from './state.js';
import {act, withWait} from './toast.js';

const IMPAIRMENTS = ['delay', 'loss', 'rate'];
const BELOW_ROUTER = 24;

const command = (/** @type {Array} */ words, /** @type {Object} */ values = {}) => ({
  words: words.map(String), more: {can_undo: true},
  options: Object.fromEntries(Object.entries(values).map(([key, value]) => [`--${key}`, value])),
});
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

/**
 * @param {string[]} keys
 * @returns {Object<string, string>} those that the bar has a value for
 */
const fromBar = (keys) => Object.fromEntries(keys.map((key) => [key, byId(`new-${key}`)])
  .filter(([, input]) => input.value.trim() && !input.parentNode.hidden)
  .map(([key, input]) => [key, input.value.trim()]));

/**
 * For what no single command does.
 * @param {Object} patch as in edits.h
 * @param {string} subject
 * @param {Object<string, string>} values
 * @returns {Command}
 */
const applying = (patch, subject, values) => ({
  words: ['apply'], more: {can_undo: true, patch: {routers: {}, links: {}, ...patch}},
  remark: `${subject}: ${Object.entries(values).map(([key, value]) => `${key} ${value || 'none'}`)
    .join(', ')}`,
});

/**
 * @param {string[]} pair
 * @param {Object<string, string>} values
 * @returns {Command} one, so that all values are set or none
 */
function settingLink([a, b], values) {
  const keys = Object.keys(values);
  const patch = mapValues(values, (value) => value || null);

  if (String(keys) === 'cost') return command(['cost', a, b, values.cost]);
  if (keys.every((key) => IMPAIRMENTS.includes(key))) {
    return command(['link', a, b], mapValues(values, (value) => value || '0'));
  }
  for (const key of ['cost', ...IMPAIRMENTS]) if (key in values) patch[`reverse_${key}`] = null;
  return applying({links: {[a]: {[b]: patch}}}, `link ${a}–${b}`, values);
}

/** @returns {Command[]} that keep the map from being laid out anew under the user's hand */
const pinning = () => ([...state.network.routers.values()]
  .some(({details}) => !details.pos && details.state !== 'outside') ? [command(['move'])] : []);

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
   * @param {Object} page its map, choose(choice), and before() and after() each piece of work
   */
  constructor(page) {
    Object.assign(this, page, {turn: Promise.resolve(), isNameUsed: false});
    const submit = (id, action) => byId(id).addEventListener('submit', (event) => {
      event.preventDefault();
      action();
    });
    submit('router-form', () => this.addFromBar());
    submit('neighbor-form', () => this.linkFromBar());
    linkForm.onSubmit((values, {source, target} = state.network.link(...state.link)) =>
      this.edit(() => [settingLink([source.name, target.name], values)]));
    routerForm.onSubmit((values, name = state.router) => this.edit(() =>
      [applying({routers: {[name]: {as: values.as || null}}}, `router ${name}`, values)]));
    byId('new-name').oninput = () => { this.isNameUsed = false; };
    byId('remove').onclick = () => this.removeChosen();
    byId('undo').onclick = () => this.undo();
  }

  /**
   * A hand may be faster than the commands, so each piece of work waits for the one before.
   * @param {function(): Promise} work
   * @returns {Promise} of its result
   */
  inTurn(work) {
    if (!canAct()) return Promise.resolve();
    state.editsDue++;
    this.before();
    this.turn = this.turn.then(work).catch(reportError).then(async (result) => {
      await this.after();
      state.editsDue--;
      this.choose({});
      return result;
    });
    return this.turn;
  }

  /**
   * @param {function(): Command[]} plan called when its turn has come
   * @param {function(): void} [onDone] called before the next edit's turn
   * @returns {Promise<boolean>} whether all commands succeeded
   */
  edit(plan, onDone = () => {}) {
    return this.inTurn(async () => {
      const commands = plan();
      const done = (await act(withWait(commands))).slice(0, commands.length);
      const remark = `undo ${commands.map((each) => each.remark || each.words.join(' '))
        .find((text) => text !== 'move')}`;
      // Pinning the map alone is nothing that a user would take back.
      if (done.some((_, i) => String(commands[i].words) !== 'move')) {
        state.edits.push({remark, jobs: done.map(({job}) => job).reverse()});
      }
      if (done.length === commands.length) onDone();
      return done.length === commands.length;
    });
  }

  undo() {
    this.inTurn(async () => {
      const {remark, jobs} = state.edits.pop() || {};
      if (jobs) await act(withWait([{words: ['apply'], remark, more: {undo: jobs}}]));
    });
  }

  /**
   * @param {string} name
   * @param {?Array<number>} at without it, the router stands wherever the map's layout puts it
   * @param {{more: ?function(): Command[], onDone: ?Function}} [sequel]
   * @returns {Promise<boolean>}
   */
  async addRouter(name, at, {more = () => [], onDone} = {}) {
    const {dropped, routers} = state.network;
    const adding = command(['add', 'router', name], fromBar(['as']));

    if (!routers.has(name)) {
      dropped.set(name, at);
      this.choose({router: name});
    }
    const isAdded = await this.edit(() =>
      (at ? [...pinning(), adding, command(['move', name, ...at]), ...more()] : [adding]), onDone);
    if (dropped.get(name) === at) dropped.delete(name);
    this.choose({});
    return isAdded;
  }

  /** @returns {string} a name that has been typed into the bar is good for one router */
  takeName() {
    const {name} = this.isNameUsed ? {} : fromBar(['name']);
    this.isNameUsed = byId('new-name').value.trim() !== '';
    return name || freeName();
  }

  // The name stays in the field, selected, so that a second press does not add a nameless router.
  async addFromBar() {
    byId('new-name').select();
    if (this.isNameUsed) return;
    if (await this.addRouter(this.takeName(), null)) this.map.fit();
    else this.isNameUsed = false;
  }

  /**
   * @param {number[]} point on the screen
   * @returns {Function} asks for the name again, after a double click has closed the field
   */
  place([x, y]) {
    const [name, at] = [this.takeName(), this.map.placeAt(x, y)];
    let [isAdded, router] = [false, null];
    // Another name makes another router. A link that is on its way from the first goes to that.
    const rename = (other) => other === name || this.addRouter(other, at, {
      more: () => {
        router = isAdded && state.network.routers.get(name);
        return router ? [command(['remove', 'router', name])] : [];
      },
      onDone: () => Object.assign(router || {}, {name: other}),
    });
    const askName = () =>
      prompt([x, y + this.map.sizes.radius + BELOW_ROUTER], `name: ${name}`, rename);

    this.addRouter(name, at, {onDone: () => { isAdded = true; }});
    askName();
    return askName;
  }

  /**
   * @param {Router} from
   * @param {Router} to
   */
  connect(from, to) {
    const pair = [from.name, to.name];
    const values = fromBar(['cost', 'area', 'relation']);

    if (!from.links.has(to.name)) {
      this.edit(() => [...pinning(),
        command(['add', 'link', ...Object.assign(pair, [from.name, to.name])], values)]);
    }
    this.choose({link: pair});
    this.askCost(from, to);
  }

  async linkFromBar() {
    const input = byId('new-neighbor');
    const pair = [state.router, input.value];
    const adding = command(['add', 'link', ...pair], fromBar(['cost', 'area', 'relation']));

    input.value = '';
    const isAdded = this.edit(() => [adding]);
    this.choose({link: pair});
    if (await isAdded) this.map.fit();
    else input.value = input.value || pair[1];
  }

  /**
   * @param {Router} from
   * @param {Router} to
   */
  askCost(from, to) {
    prompt(along(from, to, 0.5), 'cost',
      (cost) => this.edit(() => [settingLink([from.name, to.name], {cost})]));
  }

  /**
   * @param {Router} router
   * @param {number[]} at
   */
  async move(router, at) {
    const {dropped} = state.network;

    this.map.isFitted = false;
    dropped.set(router.name, at);
    this.choose({});
    if (!canAct()) return;
    await this.edit(() => [command(['move', router.name, ...at])]);
    if (dropped.get(router.name) === at) dropped.delete(router.name);
    this.choose({});
  }

  removeChosen() {
    const {subject, router, link} = state;

    if (!subject || !canAct()) return;
    // The other routers must not slide from under a pointer that is on its way to one.
    if (subject === 'router') this.map.isFitted = false;
    this.choose(subject === 'link' ? {link: null} : {router: ''});
    this.edit(() =>
      [...pinning(), command(['remove', subject, ...subject === 'link' ? link : [router]])]);
  }
}
