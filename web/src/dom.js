// Builds elements. Text only ever becomes text nodes and attribute values, never markup.

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 * @returns {T}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null) element.setAttribute(name, String(value));
  }
  element.append(...children.filter((child) => child !== null && child !== false));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
function svg(tag, attributes, ...children) {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} title
 * @param {string} note
 * @param {...Child} children
 */
function panel(title, note, ...children) {
  const heading = html('h3', {}, title, note !== '' && html('small', {}, note));
  return html('section', { class: 'panel' }, heading, ...children);
}

/**
 * @param {string} title
 * @param {string} note
 * @param {Child} picture
 */
function captioned(title, note, picture) {
  return html('figure', {}, html('figcaption', {}, title, html('small', {}, ` ${note}`)), picture);
}

/** @param {...Child} children */
function hint(...children) {
  return html('p', { class: 'hint' }, ...children);
}

/**
 * @param {string} words
 * @param {string} tone
 */
function tag(words, tone = '') {
  return html('span', { class: `tag ${tone}` }, words);
}

/**
 * @param {string} words
 * @param {string} key Finds it again after the view has been drawn anew.
 * @param {() => void} act
 * @param {string} style
 */
function actionButton(words, key, act, style = '') {
  const button = html('button', { type: 'button', class: style, 'data-key': key }, words);
  button.addEventListener('click', act);
  return button;
}

/**
 * A column with nothing in it is left out. On a phone each row becomes a card.
 * @template T
 * @param {Column<T>[]} columns
 * @param {T[]} rows
 */
function table(columns, rows) {
  const shown = columns.filter(({ cell }) => rows.some((row) => Boolean(cell(row))));
  const style = (/** @type {Column<T>} */ { isNumber }) => (isNumber ? 'number' : null);
  const head = shown.map((column) => html('th', { class: style(column), scope: 'col' }, column.title));
  const body = rows.map((row) => html('tr', {},
    ...shown.map((column) => html('td', { class: style(column), 'data-label': column.title }, column.cell(row)))));
  return html('div', { class: 'scrolls' }, html('table', {}, html('thead', {}, html('tr', {}, ...head)), html('tbody', {}, ...body)));
}

/** The keys of the lists that the reader has asked to see whole. */
const shownWhole = new Set();

/**
 * The first few items, and a button for the rest.
 * @template T
 * @param {string} key
 * @param {T[]} items
 * @param {number} count
 * @param {(items: T[]) => Child} draw
 */
function firstFew(key, items, count, draw) {
  if (items.length <= count) return draw(items);
  const isWhole = shownWhole.has(key);
  const toggle = actionButton(isWhole ? 'Show fewer' : `Show all ${whole(items.length)}`, `more ${key}`, () => {
    if (!shownWhole.delete(key)) shownWhole.add(key);
    redraw();
  }, 'more');
  return html('div', {}, draw(isWhole ? items : items.slice(0, count)), toggle);
}

/** Asks for the data and the view anew. */
function redraw() {
  dispatchEvent(new Event('redraw'));
}

/** @param {[string, Child][]} figures Those without a value are left out. */
function facts(figures) {
  const known = figures.filter(([, value]) => Boolean(value));
  return html('dl', { class: 'facts' }, ...known.map(([name, value]) => html('div', {}, html('dt', {}, name), html('dd', {}, value))));
}

/**
 * @param {string} title
 * @param {string} text
 */
function copyable(title, text) {
  const code = html('pre', {}, text);
  const button = actionButton('Copy', title, async () => {
    getSelection()?.selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(text);
      button.textContent = 'Copied';
    } catch {
      // Browsers keep the clipboard from plain HTTP on another machine.
      button.textContent = 'Selected';
    }
  });
  button.setAttribute('aria-label', `Copy: ${title}`);
  return html('div', { class: 'copyable' }, html('small', {}, title), code, button);
}

/** Matches on a phone, where pictures are drawn narrower. */
const narrowScreen = matchMedia('(max-width: 640px)');
