// Talking to `ctl web`. Addresses are relative, so they carry the token of the page's own.
import {byId, element, say} from './dom.js';

const TOAST_MS = 7000;
const COMMANDS_SHOWN = 8;
let toastTimer;

/**
 * @param {string} address
 * @param {Object} [options] of fetch
 * @returns {Promise<*>}
 */
async function request(address, options) {
  const reply = await fetch(address, options);
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}

/**
 * @param {string} question one of those in queries.h
 * @param {Object} [parameters]
 * @returns {Promise<*>}
 */
export function ask(question, parameters = {}) {
  return request(`${question}?${new URLSearchParams(parameters)}`);
}

/**
 * Runs a ctl command.
 * @param {string[]} words the command and its arguments
 * @param {Object<string, string>} [options]
 * @returns {Promise<{status: number, result: ?Object, notes: string}>}
 */
export async function run([command, ...rest], options = {}) {
  const body = JSON.stringify({command, arguments: rest, options});
  const done = await request('run', {method: 'POST', body})
    .catch((error) => ({status: -1, result: null, notes: error.message}));
  return {...done, notes: (done.notes || '').replace(/^ctl: /gm, '').trim()};
}

const quoted = (/** @type {string} */ word) =>
  (/^[\p{L}\d_.:%+/-]+$/u.test(word) ? word : `'${word.replace(/'/g, "'\\''")}'`);

/**
 * @typedef {{words: string[], options: ?Object<string, (string|true)>}} Command
 */

/**
 * @param {Command} command
 * @returns {string} as one would type it
 */
function typed({words: [name, ...rest], options = {}}) {
  const flags = Object.entries(options).flat().filter((word) => word !== true);
  // From the first word that looks like an option, the rest goes after "--".
  const odd = rest.findIndex((word) => /^-[^\d.]/.test(word));
  const tail = odd < 0 ? [] : ['--', ...rest.splice(odd)];
  return ['ctl', name, ...rest, ...flags, ...tail].map(quoted).join(' ');
}

/**
 * Puts a sentence under the commands on show.
 * @param {string} text
 * @param {string} className
 */
export function tell(text, className) {
  clearTimeout(toastTimer);
  byId('toast').hidden = false;
  say('outcome', text, className);
  if (text !== '…') toastTimer = setTimeout(() => { byId('toast').hidden = true; }, TOAST_MS);
}

/**
 * Runs commands for the user until one fails, and shows them with what came of them.
 * @param {Command[]} commands
 * @param {function(Object): string} [describe] puts a command's JSON into words
 * @returns {Promise<number>} how many succeeded
 */
export async function actAll(commands, describe = () => '') {
  const said = [];
  let done = 0;

  for (const {words, options} of commands) {
    byId('command').replaceChildren(...commands.slice(0, done + 1).slice(-COMMANDS_SHOWN)
      .map((command) => element('div', {}, typed(command))));
    tell('…', 'muted');
    const {status, result, notes} = await run(words, options);
    said.push(result && !result.error && describe(result), notes);
    if (status !== 0) break;
    done++;
  }
  tell([...new Set(said)].filter(Boolean).join('\n'), done === commands.length ? 'muted' : 'bad');
  return done;
}

/**
 * @param {string[]} words
 * @param {Object<string, string>} [options]
 * @param {function(Object): string} [describe]
 * @returns {Promise<number>}
 */
export function act(words, options, describe) {
  return actAll([{words, options}], describe);
}
