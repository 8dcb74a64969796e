// Talking to `ctl web`. Addresses are relative, so they carry the token of the page's own.
import {sleep} from './dom.js';

export const GONE = 'The lab was taken down, or "ctl web" has stopped.';
const POLL_MS = {first: 8, most: 250};

/**
 * @typedef {{words: string[], options: ?Object<string, string>, more: ?Object, remark: ?string}}
 *   Command  `more` has further keys of actions.h
 */

/**
 * @param {string} address
 * @param {Object} [options] of fetch
 * @returns {Promise<*>}
 */
async function request(address, options) {
  const reply = await fetch(address, options).catch(() => Promise.reject(new Error(GONE)));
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
 * Runs a ctl command. It fails only if the server does.
 * @param {Command} command
 * @returns {Promise<{job: number, status: number, result: ?Object, notes: string}>}
 */
export async function run({words: [command, ...rest], options, more}) {
  const body = JSON.stringify({command, arguments: rest, options, ...more});
  const {job} = await request('run', {method: 'POST', body});

  for (let pause = POLL_MS.first; ; pause = Math.min(1.5 * pause, POLL_MS.most)) {
    await sleep(pause);
    const done = await ask('job', {number: job});
    if ('status' in done) return {...done, job, notes: (done.notes || '').replace(/^ctl: /gm, '')};
  }
}
