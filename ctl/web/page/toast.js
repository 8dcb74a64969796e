// Running commands for the user. Each piece of work has a card of its own above the map, with its
// commands as one would type them and, under them, what came of them.
import {run} from './api.js';
import {byId, element} from './dom.js';
import {state} from './state.js';

const SHOWN_MS = {least: 7000, perLetter: 50};

const quoted = (/** @type {string} */ word) =>
  (/^[\p{L}\d_.:%+/-]+$/u.test(word) ? word : `'${word.replace(/'/g, "'\\''")}'`);

/**
 * @param {Command} command
 * @returns {string}
 */
function typed({words: [name, ...rest], options = {}, remark}) {
  // From the first word that looks like an option, the rest goes after "--".
  const odd = rest.findIndex((word) => /^-[^\d.]/.test(word));
  const tail = odd < 0 ? [] : ['--', ...rest.splice(odd)];
  return ['ctl', name, ...rest, ...Object.entries(options).flat(), ...tail].map(quoted).join(' ') +
    (remark ? `  # ${remark}` : '');
}

/** @returns {HTMLElement[]} a new card, and the places for its commands and their outcome */
function addCard() {
  const parts = [element('code', {id: 'command'}), element('div', {id: 'outcome'}, '…')];
  const card = element('div', {}, ...parts);

  // Only the newest has the ids. A failure stays its time, and so does what still runs.
  byId('toast').querySelectorAll('[id]').forEach((part) => part.removeAttribute('id'));
  byId('toast').querySelectorAll('.done').forEach((old) => old.remove());
  byId('toast').append(card);
  return [card, ...parts];
}

// Whoever turns to the map wants to see it.
byId('map').addEventListener('pointerdown',
  () => byId('toast').querySelectorAll('.done, .failed').forEach((card) => card.remove()));

/**
 * Runs commands until one fails.
 * @param {Command[]} commands
 * @param {function(Object): string} [describe] puts the first one's JSON into words
 * @returns {Promise<Object[]>} the replies of those that succeeded
 */
export async function act(commands, describe = () => '') {
  const [card, lines, outcome] = addCard();
  const [said, done] = [[], []];

  for (const command of commands) {
    lines.append(element('div', {}, typed(command)));
    const reply = await run(command).catch(({message}) => ({notes: message}));
    said.push(!done.length && reply.result && !reply.result.error && describe(reply.result),
      reply.notes);
    if (reply.status !== 0) break;
    done.push(reply);
  }
  outcome.textContent = [...new Set(said)].filter(Boolean).join('\n');
  card.className = done.length === commands.length ? 'done' : 'failed';
  setTimeout(() => card.remove(), SHOWN_MS.least + SHOWN_MS.perLetter * outcome.textContent.length);
  return done;
}

/**
 * In a virtual lab nothing comes of a change until a command waits.
 * @param {Command[]} commands
 * @returns {Command[]}
 */
export const withWait = (commands) =>
  (state.network.clockStands ? [...commands, {words: ['wait']}] : commands);
