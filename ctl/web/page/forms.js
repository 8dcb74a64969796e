// Where the user types about the chosen router or link.
import {byId} from './dom.js';

// Fields that show what the lab has. What is typed into one stays until it has been applied or the
// user turns to something else.
class Form {
  /** @param {string} id of a form, whose fields are named by the keys of a topology file */
  constructor(id) {
    this.form = byId(id);
    this.fields = [...this.form.querySelectorAll('[name]')].map((input) => ({input, shown: ''}));
    for (const {input} of this.fields.filter((field) => field.input.select)) {
      // So that typing replaces the value, after a click as after Tab.
      input.onmousedown = (event) => {
        if (document.activeElement === input) return;
        event.preventDefault();
        input.focus();
        input.select();
      };
    }
  }

  /**
   * @param {*} subject is another when the user has turned away
   * @param {Object} values
   */
  show(subject, values) {
    for (const field of this.fields) {
      const {input} = field;
      const now = String(values[input.name] || '');
      const isStale = subject !== this.subject || input.value === field.shown;
      if (isStale && input.value !== now) input.value = now;
      field.shown = now;
    }
    this.subject = subject;
  }

  /** @param {function(Object<string, string>): Promise<boolean>} apply gets the edited fields */
  onSubmit(apply) {
    this.form.addEventListener('submit', async (event) => {
      const edited = this.fields.filter(({input, shown, sent}) =>
        input.value !== shown && input.value !== sent);
      event.preventDefault();
      if (!edited.length) return;
      for (const field of edited) field.sent = field.input.value;
      const isApplied =
        await apply(Object.fromEntries(edited.map(({input}) => [input.name, input.value.trim()])));
      for (const field of edited) {
        if (isApplied && field.input.value === field.sent) field.input.value = field.shown;
        field.sent = null;
      }
    });
  }
}

export const linkForm = new Form('link-form');
export const routerForm = new Form('as-form');

/**
 * Opens a field on the map, so that the next keys are text and no shortcuts. Enter or leaving it
 * takes what was typed, and Esc drops it.
 * @param {number[]} place on the map
 * @param {string} hint
 * @param {function(string): void} take
 */
export function prompt([x, y], hint, take) {
  const input = byId('prompt');

  input.blur();
  Object.assign(input, {hidden: false, value: '', placeholder: hint, ariaLabel: hint});
  input.style.setProperty('--x', `${x}px`);
  input.style.setProperty('--y', `${y}px`);
  input.onblur = () => {
    input.onblur = null;
    input.hidden = true;
    if (input.value.trim()) take(input.value.trim());
  };
  input.focus({preventScroll: true});
}
