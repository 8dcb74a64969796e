// The buttons that act on the lab. Each is one ctl command.
import {act} from './api.js';
import {byId, counted, download} from './dom.js';
import {state} from './state.js';

const pathText = (/** @type {Object} */ {path}) => (path || []).join(' → ');

/**
 * @param {Object} findings of `ctl check`
 * @returns {string}
 */
function verdictText(findings) {
  const {optimal, counts, stretch, limit, external, unjudged_prefixes: unjudged} = findings;
  const faults = `${counted(counts.loops, 'loop')}, ${counted(counts.dead_ends, 'dead end')}, ` +
    `${counted(counts.suboptimal, 'route')} above the least cost.`;
  const best = stretch.stretched ? `is the best allowed by ${limit || 'the lab'}` :
    'has the least cost';
  return [
    optimal ? `No loops, no dead ends, and every route ${best}.` : faults,
    counts.out_of_reach && `${counted(counts.out_of_reach, 'pair')} out of reach.`,
    external.length && `Could not ask ${external.map(({router}) => router).join(', ')}.`,
    unjudged && `Prefixes not judged: ${unjudged}.`,
  ].filter(Boolean).join(' ');
}

/**
 * @param {Object} result of `ctl step`
 * @returns {string}
 */
function roundText({rounds: [round], settled}) {
  const told = !round ? '' : `Round ${round.round}: ${counted(round.messages, 'message')}, ` +
    `${counted(round.changes.length, 'route')} changed. `;
  return told + (settled ? 'Routing has settled.' : '');
}

/** @param {function(): void} goLive called first, since commands act on the present */
export function bindCommands(goLive) {
  const pair = () => [state.router, state.destination];
  const commands = {
    step: () => act(['step'], {}, roundText),
    check: () => act(['check'], {}, verdictText),
    save: () => act(['save'], {}, (topology) => {
      const name = `${state.network.lab}.json`;
      download(name, 'application/json', `${JSON.stringify(topology, null, 2)}\n`);
      return `Downloaded as ${name}.`;
    }),
    ping: () => act(['ping', ...pair()], {'--count': '1'},
      (result) => (result.received ? `Answered: ${pathText(result)}` : 'No answer.')),
    traffic: () => act(['traffic', ...pair()], {'--rate': '1Mbit', '--duration': '10s'},
      ({sent, received}) => `Sent ${counted(sent, 'packet')}, and lost ${sent - received}.`),
    circuit: () => act(['vc', 'open', ...pair()], {},
      (result) => `Circuit ${result.id}: ${pathText(result)}`),
  };
  for (const name of ['kill', 'start', 'pause', 'resume']) {
    commands[name] = () => act([name, state.router]);
  }
  for (const name of ['up', 'down', 'cut']) {
    commands[`link-${name}`] = () => act(['link', ...state.link, name]);
  }
  for (const [id, command] of Object.entries(commands)) {
    byId(id).onclick = () => {
      goLive();
      command();
    };
  }
}
