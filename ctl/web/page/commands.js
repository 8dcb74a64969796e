// The buttons that act on the lab. Each is one ctl command.
import {byId, counted, download} from './dom.js';
import {pairVersion, state} from './state.js';
import {act, withWait} from './toast.js';

const pathText = (/** @type {Object} */ {path}) => (path || []).join(' → ');
const change = (...words) => act(withWait([{words}]));
const isPaused = () => state.network.routers.get(state.router).state === 'paused';
const inOwnWords = (...words) => act([{words, more: {as_text: true}}]);

/**
 * @param {Object} result of `ctl step`
 * @returns {string}
 */
function roundText({rounds: [round], settled}) {
  const told = !round ? '' : `Round ${round.round}: ${counted(round.messages, 'message')}, ` +
    `${counted(round.changes.length, 'route')} changed. `;
  return told + (settled ? 'Routing has settled.' : '');
}

/**
 * @param {Object} topology
 * @returns {string}
 */
function keep(topology) {
  const name = `${state.network.lab}.json`;
  download(name, 'application/json', `${JSON.stringify(topology, null, 2)}\n`);
  return `Downloaded as ${name}.`;
}

/** @param {{goLive: Function, draw: Function}} page commands act on the present */
export function bindCommands({goLive, draw}) {
  const pair = () => [state.router, state.destination];
  const ping = async (of = pairVersion()) => {
    const [done] = await act([{words: ['ping', ...pair()], options: {'--count': '1'}}], (result) =>
      (result.received ? `Answered in ${result.rtt_ms.median} ms: ${pathText(result)}` : ''));
    state.ping = {of, names: done ? done.result.path : []};
    draw();
  };
  const commands = {
    ping: () => ping(),
    step: () => act([{words: ['step']}], roundText),
    wait: () => inOwnWords('wait'),
    check: () => inOwnWords('check'),
    save: () => act([{words: ['save']}], keep),
    traffic: () => act(
      [{words: ['traffic', ...pair()], options: {'--rate': '1Mbit', '--duration': '10s'}}],
      ({sent, received}) => `Sent ${counted(sent, 'packet')}, and lost ${sent - received}.`),
    circuit: () => act([{words: ['vc', 'open', ...pair()]}],
      (result) => `Circuit ${result.id}: ${pathText(result)}`),
    start: () => change(isPaused() ? 'resume' : 'start', state.router),
    pause: () => change('pause', state.router),
    kill: () => change('kill', state.router),
  };
  for (const name of ['up', 'down', 'cut']) {
    commands[`link-${name}`] = () => change('link', ...state.link, name);
  }
  for (const [id, command] of Object.entries(commands)) {
    byId(id).onclick = () => {
      goLive();
      command();
    };
  }
}
