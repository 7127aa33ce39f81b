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
 * Columns whose title begins with `>` hold numbers.
 * @param {string[]} titles
 * @param {Child[][]} rows
 */
function table(titles, rows) {
  const align = (/** @type {number} */ at) => (titles[at]?.startsWith('>') ? 'number' : null);
  const head = titles.map((title, at) => html('th', { class: align(at), scope: 'col' }, title.replace('>', '')));
  const body = rows.map((row) => html('tr', {}, ...row.map((cell, at) => html('td', { class: align(at) }, cell))));
  const whole = html('table', {}, html('thead', {}, html('tr', {}, ...head)), html('tbody', {}, ...body));
  return html('div', { class: 'scrolls', tabindex: 0 }, whole);
}

/** @param {[string, string][]} figures */
function facts(figures) {
  const one = (/** @type {[string, string]} */ [name, value]) => html('div', {}, html('dt', {}, name), html('dd', {}, value));
  return html('dl', { class: 'facts' }, ...figures.map(one));
}

/**
 * @param {string} title
 * @param {string} note
 * @param {string} text
 */
function copyable(title, note, text) {
  const code = html('pre', { tabindex: 0 }, text);
  const button = html('button', { type: 'button', 'aria-label': `Copy: ${title}`, 'data-key': title }, 'Copy');
  button.addEventListener('click', async () => {
    getSelection()?.selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(text);
      button.textContent = 'Copied';
    } catch {
      // Browsers keep the clipboard from plain HTTP on another machine.
      button.textContent = 'Selected';
    }
  });
  return panel(title, note, html('div', { class: 'copyable' }, code, button));
}

/** What is shown is all in the address, so that it can be linked to. */
function route() {
  return new URLSearchParams(location.hash.slice(1));
}

/** @param {Record<string, string>} changes An empty value takes the part away. */
function linkTo(changes) {
  const parts = route();
  for (const [name, value] of Object.entries(changes)) {
    if (value === '') parts.delete(name);
    else parts.set(name, value);
  }
  return `#${parts}`;
}
