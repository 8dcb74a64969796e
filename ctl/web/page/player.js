// What moves: events as they come in, slowed enough to be seen, and the replay with its scrubber.
import {byId, counted, element, say} from './dom.js';
import {offsetText} from './panel.js';
import {changesRoutes, inMotion, pace, travels} from './replay.js';
import {state} from './state.js';

// A beat takes the first time, unless the whole would then take longer than the second.
const LIVE_MS = [320, 3500];
const REPLAY_MS = [900, 24000];
const SCRUBBER_STEPS = 1000;
const MARK_COLUMNS = 200;

const beatMs = (/** @type {number} */ beats, /** @type {number[]} */ [each, most]) =>
  Math.min(each, most / beats);

export class Player {
  /**
   * @param {MapView} map
   * @param {function(): void} onChange called when the moment on show has other routes or events
   */
  constructor(map, onChange) {
    Object.assign(this, {map, onChange, isPlaying: false, stop: 0, bursts: []});
    byId('play').onclick = () => this.toggle();
    byId('live').onclick = () => this.goLive();
    byId('scrubber').oninput =
      ({target}) => this.jump(target.value / SCRUBBER_STEPS * state.recording.beats);
    byId('chapter').onchange = ({target}) => this.jump(state.recording.chapters[target.value].end);
    byId('back').onclick = () =>
      this.jump(state.recording.chapters[byId('chapter').value].start);
    byId('next').onclick = () => {
      if (this.isPlaying) this.jump(state.recording.chapters[byId('chapter').value].end);
      const next = state.recording.chapters.find(({end}) => end > state.beat);
      if (next) this.playTo(next.end);
    };
  }

  /** @param {number} beat */
  jump(beat) {
    this.isPlaying = false;
    this.seek(beat);
    this.draw();
  }

  /** @param {number} beat */
  playTo(beat) {
    Object.assign(this, {isPlaying: true, stop: beat});
    this.wake();
  }

  /** @param {Object[]} events that have just happened */
  animate(events) {
    if (document.hidden || matchMedia('(prefers-reduced-motion: reduce)').matches) return;
    const beats = pace(events);
    const now = performance.now();
    const queuedUntil = d3.max(this.bursts, ({end, ms}) => end - ms) || now;
    const start = Math.max(now, Math.min(queuedUntil, now + LIVE_MS[1] / 2));
    const ms = beatMs(beats, LIVE_MS);
    this.bursts.push({events, start, ms, end: start + beats * ms});
    this.wake();
  }

  toggle() {
    if (!state.recording) return;
    const {isPlaying} = this;
    this.jump(state.beat === null || state.beat >= state.recording.beats ? 0 : state.beat);
    if (!isPlaying) this.playTo(Infinity);
    this.draw();
  }

  goLive() {
    state.beat = null;
    this.onChange();
  }

  /** @param {number} beat */
  seek(beat) {
    // Most events of a large change only move, and need neither the map nor the panel redrawn.
    const isListed = (event) =>
      (travels(event) ? byId('with-messages').checked : event.event !== 'routes_changed');
    const passed = () =>
      (state.beat === null ? -1 : state.recording.upTo(state.beat).filter(isListed).length);
    const before = passed();
    state.beat = Math.min(beat, state.recording.beats);
    if (passed() !== before) this.onChange();
  }

  wake() {
    if (this.frame) return;
    this.tickedAt = performance.now();
    this.frame = requestAnimationFrame(() => this.tick());
  }

  tick() {
    const now = performance.now();
    this.frame = 0;
    this.bursts = this.bursts.filter(({end}) => end > now);
    if (this.isPlaying && state.beat !== null) {
      const {beats, chapters} = state.recording;
      const stop = Math.min(this.stop, beats);
      const elapsed = Math.min(now - this.tickedAt, 200) * byId('speed').value;
      const step = elapsed / beatMs(beats / (chapters.length || 1), REPLAY_MS);
      this.seek(Math.min(stop, state.beat + step));
      this.isPlaying = state.beat < stop;
    }
    this.draw();
    if (this.isPlaying || this.bursts.length) this.wake();
  }

  draw() {
    const {recording, beat} = state;
    const now = performance.now();

    if (beat === null) this.isPlaying = false;
    this.map.move(beat !== null ? inMotion(recording.events, beat) :
      this.bursts.flatMap(({events, start, ms}) => inMotion(events, (now - start) / ms)));
    for (const id of ['play', 'scrubber', 'speed']) byId(id).disabled = !recording;
    byId('live').disabled = beat === null;
    byId('scrubber').value = SCRUBBER_STEPS * (beat === null ? 1 : beat / recording.beats);
    const isMidway = beat !== null && beat < recording.beats;
    say('play', this.isPlaying ? 'Pause' : isMidway ? 'Play' : 'Replay');
    say('caption', caption(), beat === null ? 'muted' : '');
    if (recording !== this.marked) drawMarks(recording);
    this.marked = recording;
    if (state.isRecorded && recording) drawChapters(recording);
  }
}

/** @param {Tape} tape */
function drawChapters(tape) {
  const list = byId('chapter');

  if (!list.length) {
    list.append(...tape.chapters.map(({title}, value) =>
      element('option', {value}, title || 'The network changes')));
    list.hidden = byId('back').hidden = byId('next').hidden = false;
  }
  const index = tape.chapterAt(state.beat);
  if (list.selectedIndex !== index) list.selectedIndex = index;
}

/** @returns {string} */
function caption() {
  const {recording, beat} = state;
  if (!recording) return 'Break something, then replay here how the network heals.';
  const gaps = recording.partial ? ' Some events are missing.' : '';
  if (beat === null) {
    const {messages, route_changes: updates, ms} = recording;
    return `Last change: ${counted(messages, 'message')} and ` +
      `${counted(updates, 'route update')} in ${ms.toFixed(1)} ms.${gaps}`;
  }
  const event = recording.upTo(beat).reverse().find(({text}) => text);
  if (!event) return state.isRecorded ? 'Nothing has happened yet.' : 'Nobody has noticed yet.';
  return `${offsetText(event)} · ${event.router ? `${event.router}: ` : ''}${event.text}`;
}

/**
 * A small chart above the scrubber, of when messages were sent and routes changed.
 * @param {?Recording} recording
 */
function drawMarks(recording) {
  const bars = !recording ? [] : [['messages', travels], ['routes', changesRoutes]].flatMap(
    ([className, counts], side) => {
      const heights = new Array(MARK_COLUMNS).fill(0);
      for (const {beat} of recording.events.filter(counts)) {
        heights[Math.floor(beat / recording.beats * MARK_COLUMNS)]++;
      }
      const tallest = d3.max(heights);
      return heights.flatMap((count, column) =>
        (count ? [{className, x: column + side / 2, height: 3 + 7 * count / tallest}] : []));
    });
  d3.select('#marks').selectAll('rect').data(bars).join('rect')
    .attr('class', ({className}) => className).attr('x', ({x}) => x).attr('width', 0.45)
    .attr('y', ({height}) => 10 - height).attr('height', ({height}) => height);
}
