// The timeline and list of incidents, the dominant subgraphs, and the monitor's health.

const KINDS = ['fan-out', 'fan-in', 'port-scan', 'pair-flood', 'block'];

/**
 * @param {Status} status
 * @param {Outline[]} incidents
 * @param {string} chosen
 */
function timeline({ traffic }, incidents, chosen) {
  const [first, last] = spanOf(traffic);
  /** @type {[number, number]} */
  const span = [Math.min(first, ...incidents.map(({ since }) => Date.parse(since))), last];
  const kinds = KINDS.filter((kind) => incidents.some((one) => one.kind === kind));
  const bottom = kinds.length * 20 + 48;
  const x = scale(span, [84, 1310]);
  // A flood would flatten all the rest on a linear scale.
  const root = scale([0, Math.sqrt(Math.max(...traffic.points.map(([, flows]) => flows)))], [bottom, bottom - 40]);
  const marks = incidents.map((one) => {
    const [left, right] = [x(Date.parse(one.since)), x(Date.parse(one.last_seen))];
    const box = { x: left, y: kinds.indexOf(one.kind) * 20 + 4, width: Math.max(right - left, 5), height: 13, rx: 2 };
    return svg('a', { href: linkTo({ incident: one.id }), tabindex: -1 },
      svg('title', {}, `${moment(one.since)}: ${one.summary}`),
      svg('rect', { ...box, class: `mark ${one.severity}${one.id === chosen ? ' chosen' : ''}` }));
  });
  const chart = figure(1340, bottom + 20, 'Incidents and traffic over time',
    ...timeMarks(span, x, [0, bottom], 13),
    ...kinds.map((kind, row) => label(74, row * 20 + 15, 'muted end', kind)),
    label(74, bottom - 10, 'muted end', 'all flows'),
    ...bars(traffic, x, (flows) => root(Math.sqrt(flows)), 'quiet'),
    ...marks);
  const legend = html('span', { class: 'legend' }, ...['high', 'medium', 'low'].map(severityTag));
  const section = panel('Timeline', `${moment(span[0])} to ${moment(span[1])} UTC`, html('div', { class: 'scrolls wide' }, chart));
  section.firstElementChild?.append(legend);
  return section;
}

/** @param {string} severity */
function severityTag(severity) {
  return html('span', { class: `tag ${severity}` }, severity);
}

/**
 * @param {Outline[]} incidents
 * @param {string} chosen
 */
function incidentList(incidents, chosen) {
  const item = (/** @type {Outline} */ one) => html('li', {},
    html('a', { href: linkTo({ incident: one.id }), 'data-key': one.id, 'aria-current': one.id === chosen ? 'true' : null, tabindex: one.id === chosen ? 0 : -1 },
      html('span', { class: 'line' },
        html('b', {}, one.kind), severityTag(one.severity),
        one.resolved === null && html('span', { class: 'tag open' }, 'open'),
        html('time', { datetime: one.since }, `${day(one.since)}, ${clock(one.since)}`)),
      html('span', { class: 'summary' }, one.summary)));
  const list = html('ol', { id: 'incidents', 'aria-label': 'Incidents. The arrow keys move between them.' }, ...incidents.map(item));
  if (!incidents.some(({ id }) => id === chosen)) list.querySelector('a')?.setAttribute('tabindex', '0');
  list.addEventListener('keydown', (event) => {
    const links = [...list.querySelectorAll('a')];
    const at = links.findIndex((link) => link === document.activeElement);
    const next = links[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: links.length - 1 }[event.key] ?? -1];
    if (next === undefined) return;
    event.preventDefault();
    next.focus();
    location.replace(next.href);
  });
  return list;
}

/** @param {Subgraph} subgraph */
function dominantPanel({ term, edges, hubs, w, since, time, score, share, host_count: hosts, edge_count: pairs }) {
  const addresses = [...new Set(edges.flatMap(({ src, dst }) => [src, dst]))];
  const graph = {
    nodes: addresses.map((prefix) => ({ prefix, hosts: 1, hub: hubs.includes(prefix), name: null })),
    arrows: edges.map(({ src, dst, flows }) => ({ src: addresses.indexOf(src), dst: addresses.indexOf(dst), flows, pairs: 1 })),
  };
  const step = (Date.parse(time) - Date.parse(since)) / w.length;
  /** @type {[string, number][]} */
  const points = w.map((value, at) => [new Date(Date.parse(since) + at * step).toISOString(), value]);
  return panel(`Subgraph ${term}`, `its ${counted(edges.length, 'strongest edge')}, in flows`,
    html('div', { class: 'beside' },
      html('div', { class: 'scrolls' }, drawGraph(graph, `The strongest edges of subgraph ${term}`)),
      html('div', {},
        facts([['Strength', brief(score)], ['Share', `${whole(100 * share)}%`], ['Hosts', whole(hosts)], ['Pairs', whole(pairs)]]),
        html('h3', {}, 'Presence', html('small', {}, 'w, by slice')),
        timeChart({ step_seconds: step / 1000, points }, `When subgraph ${term} was present`))));
}

/** @param {Subgraph[]} subgraphs */
function dominantView(subgraphs) {
  const [first] = subgraphs;
  if (first === undefined) return [html('p', { class: 'empty' }, 'There is no dominant subgraph to show.')];
  const intro = `Who carries the network's structure from ${moment(first.since)} to ${clock(first.time)} UTC. These are mostly busy servers, and raise no alert.`;
  return [html('p', { class: 'intro' }, intro), ...subgraphs.map(dominantPanel)];
}

/** @param {Status} status */
function healthView({ sources, dropped, records, slices, warm_up: warmUp, version, time }) {
  const sourceRow = (/** @type {Source} */ one) => [
    one.name, one.type,
    html('span', { class: `tag ${one.fault === null ? 'well' : 'high'}` }, one.fault ?? 'working'),
    whole(one.received), whole(one.lost), one.last_received === null ? 'never' : moment(one.last_received),
  ];
  const losses = Object.entries(dropped).map(([reason, count]) => [reason, whole(count)]);
  return [
    panel('Monitor', `version ${version}`, facts([
      ['Records', whole(records)], ['Slices', whole(slices)], ['Warm-up', `${whole(100 * warmUp)}%`],
      ['Judged up to', time === null ? 'nothing yet' : `${moment(time)} UTC`]])),
    sources.length > 0 && panel('Sources', '', table(['Source', 'Type', 'State', '>Received', '>Lost', 'Last heard (UTC)'], sources.map(sourceRow))),
    panel('Left out', 'rows and records, by reason', losses.length > 0 ? table(['Reason', '>Count'], losses) : html('p', {}, 'Nothing.')),
  ];
}
