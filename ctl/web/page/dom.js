// Building and filling elements. Text only ever goes in as text, so no name can become markup.

export const byId = (/** @type {string} */ id) => document.getElementById(id);
export const sleep = (/** @type {number} */ ms) => new Promise((done) => setTimeout(done, ms));

/**
 * @param {string} tag
 * @param {Object} properties
 * @param {...(Node|string)} children
 * @returns {HTMLElement}
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * Leaves an element alone if it already says so, which keeps a selection in it.
 * @param {string} id
 * @param {string} text
 * @param {string} [className]
 */
export function say(id, text, className) {
  const target = byId(id);
  if (target.textContent !== text) target.textContent = text;
  if (className !== undefined) target.className = className;
}

/**
 * @param {string} id of a group of buttons
 * @param {string} value of the one to show as pressed
 */
export function press(id, value) {
  for (const button of byId(id).children) {
    button.setAttribute('aria-pressed', button.value === value);
  }
}

/**
 * @param {string} name of the file
 * @param {string} type
 * @param {string} text
 */
export function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], {type}));
  element('a', {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * @param {number} count
 * @param {string} noun
 * @returns {string} "1 link", "1,287 links"
 */
export function counted(count, noun) {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export const costText = (/** @type {?number} */ cost) => (cost === null ? '∞' : String(cost));
export const rateText = (/** @type {number} */ bits) =>
  `${d3.format('.2~s')(Math.round(bits))}bit/s`;
export const percent = (/** @type {number} */ share) => `${Math.round(100 * share)}%`;
export const compareNames = new Intl.Collator('en', {numeric: true}).compare;
