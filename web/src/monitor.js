// Puts the monitor's views together, and keeps them fresh.

const REFRESH_MILLISECONDS = 5000;
const VIEWS = { '': 'Incidents', dominant: 'Dominant', health: 'Health' };

/**
 * @param {DataSource} source
 * @param {Status} status
 * @returns {Promise<{ data: unknown, draw: () => Child[] }>}
 */
async function loadView(source, status) {
  const [view, address] = [route().get('view'), route().get('address') ?? ''];
  const message = (/** @type {string} */ words) => html('p', { class: 'empty' }, words);
  if (view === 'health') return { data: status, draw: () => healthView(status) };
  if (view === 'dominant') {
    const subgraphs = await source.subgraphs();
    return { data: subgraphs, draw: () => dominantView(subgraphs) };
  }
  if (address !== '' && parseBlock(address) === null) {
    return { data: null, draw: () => [message('Search for an address like 10.0.0.5, or a block like 10.0.0.0/24.')] };
  }
  const all = await source.incidents(address);
  const listed = [...all.filter(({ resolved }) => resolved === null), ...all.filter(({ resolved }) => resolved !== null)];
  const id = route().get('incident') ?? listed[0]?.id;
  const incident = id === undefined ? null : await source.incident(id);
  const open = listed.filter(({ resolved }) => resolved === null).length;
  const count = `${open} open, ${whole(listed.length - open)} resolved${address ? ` with ${address}` : ''}`;
  const older = status.forgotten > 0 ? `; ${whole(status.forgotten)} older not kept` : '';
  const nothing = address ? `No incident involves ${address}.` : 'No incident so far.';
  const draw = () => [
    status.traffic.points.length > 0 && timeline(status, listed, id ?? ''),
    id === undefined ? message(nothing) : html('div', { class: 'split' },
      fill(panel('Incidents', count + older, incidentList(listed, id)), { class: 'panel list' }, []),
      incident === null ? message(`There is no incident ${id}, or no longer.`) : incidentView(incident)),
  ];
  return { data: [status.time, listed, incident], draw };
}

/** @param {() => void} done */
function tokenForm(done) {
  const input = html('input', { type: 'password', id: 'token', autocomplete: 'current-password', pattern: '[!-~]+', required: '' });
  const wording = sessionStorage.getItem('token') === null ? 'This monitor asks for its token' : 'That was not the token';
  const form = html('form', { class: 'panel token' }, html('label', { for: 'token' }, wording), input, html('button', {}, 'Open'));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    sessionStorage.setItem('token', input.value);
    done();
  });
  return form;
}

function searchBox() {
  const input = html('input', { type: 'search', id: 'search', placeholder: 'Address or block  ( / )', 'aria-label': 'Search by address or block', spellcheck: 'false' });
  input.addEventListener('search', () => input.dispatchEvent(new Event('change')));
  input.addEventListener('change', () => {
    location.hash = linkTo({ address: input.value.trim(), view: '', incident: '' });
  });
  addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    input.focus();
  });
  return input;
}

/** @param {Status} status */
function tabs({ segments, segment }) {
  const current = route().get('view') ?? '';
  const tab = (/** @type {[string, string]} */ [view, name]) => html('a', { href: linkTo({ view }), 'data-key': name, 'aria-current': view === current ? 'page' : null }, name);
  const chooser = html('select', { 'aria-label': 'Segment', 'data-key': 'segment' }, ...segments.map((name) => html('option', { selected: name === segment ? '' : null }, name)));
  chooser.addEventListener('change', () => {
    location.hash = linkTo({ segment: chooser.value, incident: '' });
  });
  return [...Object.entries(VIEWS).map(tab), segments.length > 0 && chooser];
}

/**
 * Draws anew, and keeps the reader's place.
 * @param {Status} status
 * @param {Child[]} view
 */
function replaceView(status, view) {
  const [key, scrolled] = [document.activeElement?.getAttribute('data-key'), document.getElementById('incidents')?.scrollTop];
  for (const [id, children] of /** @type {const} */ ([['tabs', tabs(status)], ['main', view]])) {
    byId(id).replaceChildren();
    fill(byId(id), {}, children);
  }
  const [list, chosen] = [document.getElementById('incidents'), document.querySelector('#incidents [aria-current]')];
  if (list !== null && chosen instanceof HTMLElement) list.scrollTop = scrolled ?? chosen.offsetTop - list.offsetTop;
  const focused = [...document.querySelectorAll('[data-key]')].find((one) => one.getAttribute('data-key') === key);
  if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
}

/** @param {DataSource} source */
function showMonitor(source) {
  const search = byId('tools').appendChild(searchBox());
  let [shown, turn] = ['', 0];
  const refresh = async () => {
    const own = ++turn;
    try {
      const status = await source.status();
      const { data, draw } = await loadView(source, status);
      if (own !== turn) return;
      const warming = source.isLive && status.warm_up < 1 ? [`Learning what is usual: ${whole(100 * status.warm_up)}%. No alert fires until then.`] : [];
      byId('banner').textContent = [...status.faults, ...warming].join(' ');
      const now = JSON.stringify([location.hash, status.segments, data]);
      if (now !== shown) replaceView(status, draw());
      shown = now;
    } catch (error) {
      if (error instanceof Unauthorized) {
        if (shown !== 'token') byId('main').replaceChildren(tokenForm(() => { shown = ''; refresh(); }));
        shown = 'token';
      } else if (own === turn) {
        byId('banner').textContent = `What is shown may be out of date: ${error instanceof TypeError ? 'the monitor does not answer' : error}`;
      }
    }
  };
  const follow = () => {
    search.value = route().get('address') ?? '';
    refresh();
  };
  addEventListener('hashchange', follow);
  if (source.isLive) setInterval(refresh, REFRESH_MILLISECONDS);
  follow();
}
