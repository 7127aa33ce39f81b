// Chooses the monitor's view by the page's address, and keeps it fresh.

const REFRESH_MILLISECONDS = 5000;
const TABS = { '': 'Overview', expected: 'Expected', dominant: 'Dominant', health: 'Health' };

/** Links of the first release say `address`. */
function searchText() {
  return route().get('q') ?? route().get('address') ?? '';
}

/**
 * @param {DataSource} source
 * @param {Status} status
 * @returns {Promise<View>}
 */
async function loadView(source, status) {
  const view = route().get('view');
  const id = route().get('incident');
  const address = route().get('host');
  if (view === 'health') return { data: status, draw: () => healthView(status) };
  if (view === 'dominant') {
    const subgraphs = await source.subgraphs();
    return { data: subgraphs, draw: () => dominantView(subgraphs) };
  }
  if (view === 'expected') {
    const rules = await source.rules();
    return { data: rules, draw: () => rulesView(rules, status) };
  }
  if (id !== null) {
    const incident = await source.incident(id);
    const missing = () => panel('Not found', '', hint(`There is no incident or lead ${id}, or no longer. `, html('a', { href: linkTo({}) }, 'See the others.')));
    return { data: incident, draw: () => [incident === null ? missing() : incidentView(incident, status)] };
  }
  if (address !== null && isAddress(address)) {
    const host = await source.host(address);
    return { data: host, draw: () => [hostView(host)] };
  }
  const text = address ?? searchText();
  const found = await source.search(text);
  if (text !== '') return { data: found, draw: () => searchResults(text, found) };
  return { data: [status.time ?? status.records, found], draw: () => overview(status, found, source.isLive) };
}

function tokenForm() {
  const input = html('input', { type: 'password', id: 'token', autocomplete: 'current-password', pattern: '[!-~]+', required: '' });
  const wording = sessionStorage.getItem('token') === null ? 'This monitor asks for its token' : 'That was not the token';
  const form = html('form', { class: 'panel stack token' }, html('label', { for: 'token' }, wording), input, html('button', { class: 'primary' }, 'Open'));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    sessionStorage.setItem('token', input.value);
    redraw();
  });
  return form;
}

function searchBox() {
  const input = html('input', { type: 'search', id: 'search', placeholder: 'Address, block, name or port', 'aria-label': 'Search by address, block, name or port', 'aria-keyshortcuts': '/', maxlength: 253, spellcheck: 'false', autocapitalize: 'off' });
  input.addEventListener('keydown', (event) => {
    if (event.key === 'Enter') location.hash = linkToHosts(input.value.trim());
  });
  addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    input.select();
    input.focus();
  });
  return input;
}

/** @param {Status} status */
function tabs({ segments, segment }) {
  const isOverview = !['incident', 'host', 'q', 'address'].some((part) => route().has(part));
  const current = route().get('view') ?? (isOverview ? '' : null);
  const links = Object.entries(TABS).map(([view, name]) => html('a', { href: linkTo({ view }), 'data-key': name, 'aria-current': view === current ? 'page' : null }, name));
  const chooser = html('select', { 'aria-label': 'Segment', 'data-key': 'segment' }, ...segments.map((name) => html('option', { selected: name === segment ? '' : null }, name)));
  chooser.addEventListener('change', () => {
    location.hash = linkTo({ segment: chooser.value, view: current ?? '' });
  });
  return [...links, segments.length > 0 && chooser];
}

/**
 * @param {string} id
 * @param {Child[]} children
 */
function refill(id, children) {
  byId(id).replaceChildren();
  fill(byId(id), {}, children);
}

/**
 * Draws the same view anew, and keeps the focus and the open sections.
 * @param {() => void} draw
 */
function keepingPlace(draw) {
  const focused = document.activeElement;
  const key = focused?.getAttribute('data-key');
  const withKey = () => [...document.querySelectorAll('[data-key]')].filter((one) => one.getAttribute('data-key') === key);
  const position = withKey().findIndex((one) => one === focused);
  const wasOpen = document.querySelector('details')?.open ?? false;
  draw();
  document.querySelector('details')?.toggleAttribute('open', wasOpen);
  const again = withKey()[position];
  if (again instanceof HTMLElement || again instanceof SVGElement) again.focus({ preventScroll: true });
}

/** @param {DataSource} source */
function showMonitor(source) {
  const search = byId('tools').appendChild(searchBox());
  /** The address and the data of what is on the screen. */
  const shown = { hash: /** @type {string | null} */ (null), data: '', banner: '' };
  let latestTurn = 0;
  let isWaiting = false;

  // A screen reader reads the banner out each time that it is filled.
  const showBanner = (/** @type {HTMLElement[]} */ lines) => {
    const text = lines.map((line) => line.textContent).join();
    if (text !== shown.banner) refill('banner', lines);
    shown.banner = text;
  };
  const showView = (/** @type {Status} */ status, /** @type {View} */ view) => {
    const data = JSON.stringify([status.segments, status.read_only, view.data]);
    const draw = () => {
      refill('tabs', tabs(status));
      refill('main', view.draw());
    };
    if (shown.hash !== location.hash) {
      draw();
      scrollTo(0, 0);
      if (shown.hash !== null) byId('main').focus({ preventScroll: true });
    } else if (shown.data !== data) {
      keepingPlace(draw);
    }
    shown.hash = location.hash;
    shown.data = data;
  };
  const refresh = async () => {
    const turn = ++latestTurn;
    isWaiting = true;
    try {
      const status = await source.status();
      const view = await loadView(source, status);
      if (turn !== latestTurn) return;
      showBanner(faultLines(status));
      showView(status, view);
    } catch (error) {
      if (turn !== latestTurn) return;
      if (error instanceof Unauthorized) {
        if (shown.data !== 'token') refill('main', [tokenForm()]);
        shown.data = 'token';
      } else {
        showBanner([html('p', { class: 'high' }, `What is shown may be out of date: ${explain(error)}.`)]);
      }
    } finally {
      if (turn === latestTurn) isWaiting = false;
    }
  };
  const follow = () => {
    search.value = searchText();
    document.querySelector('dialog')?.close();
    tell('');
    refresh();
  };
  addEventListener('hashchange', follow);
  addEventListener('redraw', () => {
    shown.data = '';
    refresh();
  });
  narrowScreen.addEventListener('change', redraw);
  if (source.isLive) setInterval(() => isWaiting || document.hidden || refresh(), REFRESH_MILLISECONDS);
  follow();
}
