// The first view: how things stand, the incidents over time, the leads and the top talkers. A search
// shows the same lists, filtered.

/** Incidents of one behaviour that overlap lie in up to so many lanes. Further ones share the last. */
const MAX_LANES = 4;
const LANE_HEIGHT = 11;

/**
 * The timeline's row for one behaviour.
 * @param {Outline[]} incidents
 * @param {(time: number) => number} x
 * @param {number} y Its top.
 */
function timelineRow(incidents, x, y) {
  /** @type {number[]} Where each lane's last mark ends. */
  const ends = [];
  const marks = incidents.toSorted((a, b) => Date.parse(a.since) - Date.parse(b.since)).map((one) => {
    const left = x(Date.parse(one.since));
    const width = Math.max(x(Date.parse(one.last_seen)) - left, 5);
    const free = ends.findIndex((end) => end <= left);
    const lane = free >= 0 ? free : Math.min(ends.length, MAX_LANES - 1);
    ends[lane] = Math.max(ends[lane] ?? 0, left + width);
    return svg('a', { href: linkTo({ incident: one.id }), tabindex: -1 },
      svg('title', {}, `${moment(one.since)}: ${one.summary}`),
      svg('rect', { x: left, y: y + lane * LANE_HEIGHT, width, height: LANE_HEIGHT - 1, rx: 2, class: `mark ${one.severity}` }));
  });
  return { marks, height: ends.length * LANE_HEIGHT };
}

/**
 * @param {Series} traffic
 * @param {Outline[]} incidents
 */
function timeline(traffic, incidents) {
  const [first, last] = spanOf(traffic);
  /** @type {[number, number]} */
  const span = [Math.min(first, ...incidents.map(({ since }) => Date.parse(since))), last];
  const width = narrowScreen.matches ? 350 : 1180;
  const margin = narrowScreen.matches ? 62 : 122;
  const x = scale(span, [margin, width - 18]);
  const rows = [];
  let y = 4;
  for (const [behaviour, { title }] of Object.entries(BEHAVIOURS)) {
    const { marks, height } = timelineRow(incidents.filter((one) => one.behaviour === behaviour), x, y);
    if (marks.length === 0) continue;
    rows.push(label(margin - 8, y + height / 2 + 3, 'muted end', narrowScreen.matches ? behaviour : title), ...marks);
    y += height + 9;
  }
  const bottom = y + 40;
  // A flood would flatten all the rest on a linear scale.
  const root = scale([0, Math.sqrt(Math.max(...traffic.points.map(([, flows]) => flows)))], [bottom, y]);
  const chart = figure(width, bottom + 20, 'Incidents and traffic over time',
    ...timeMarks(span, x, [0, bottom], narrowScreen.matches ? 4 : 13),
    label(margin - 8, bottom - 10, 'muted end', 'All flows'),
    ...bars(traffic, x, (flows) => root(Math.sqrt(flows)), 'quiet'),
    ...rows);
  const section = panel('Timeline', timeRange(span[0], span[1]), fill(chart, { class: 'timeline' }, []));
  const legend = html('span', { class: 'aside line' }, ...['high', 'medium', 'low'].map((severity) => tag(severity, severity)));
  if (incidents.length > 0) section.firstElementChild?.append(legend);
  return section;
}

/**
 * What to do while there is nothing to show.
 * @param {Status} status
 */
function waitingPanel({ records, sources, segments }) {
  if (records > 0) {
    return panel('Traffic is arriving', '', hint(`Salient has read ${counted(records, 'record')}. The first results come when the first time slice ends, by default after a minute.`));
  }
  /** @type {Record<string, string>} */
  const checks = {
    interface: 'Check that the tap or mirror port sends traffic to this interface.',
    collector: 'Point a NetFlow, IPFIX or sFlow exporter at this address, and open the port in the firewall.',
    log: 'Check that this file exists and grows.',
    broker: segments.length === 0 ? 'Start a sensor: salient run --segment NAME.' : '',
  };
  return panel('No traffic has arrived yet', '',
    html('ul', {}, ...sources.map(({ type, name }) => html('li', {}, html('code', {}, name), ` ${checks[type] ?? 'Check that it sends.'}`))),
    hint('To see what this page shows once there is traffic, run ', html('code', {}, 'salient demo --serve'), '.'));
}

/**
 * @param {Status} status
 * @param {Outline[]} incidents
 * @param {boolean} isLive
 */
function headline({ records, time, warm_up: warmUp }, incidents, isLive) {
  const waiting = incidents.filter((one) => isOpen(one) && !one.acknowledged).length;
  const live = waiting === 0 ? 'Nothing needs a decision' : `${counted(waiting, 'incident')} ${waiting === 1 ? 'needs' : 'need'} a decision`;
  const learning = isLive && warmUp < 1 ? ` Still learning how much traffic is usual (${whole(100 * warmUp)}%). Scans, beacons and the like are found already.` : '';
  return html('div', { class: 'headline' },
    html('h2', {}, isLive ? live : counted(incidents.length, 'incident')),
    hint(`${counted(records, 'record')} read, up to ${moment(time ?? 0)} UTC.${learning}`));
}

/**
 * @param {Outline[]} incidents
 * @param {string} nothing What to say if there are none.
 * @param {number} forgotten
 */
function incidentPanel(incidents, nothing, forgotten = 0) {
  const open = incidents.filter(isOpen).length;
  const count = `${open} open, ${whole(incidents.length - open)} resolved${forgotten > 0 ? `; ${whole(forgotten)} older not kept` : ''}`;
  return panel('Incidents', count, incidents.length > 0 ? incidentList('incidents', byUrgency(incidents), Math.max(narrowScreen.matches ? 5 : 10, open)) : hint(nothing));
}

/**
 * @param {Outline[]} leads
 * @param {string} nothing
 */
function leadPanel(leads, nothing) {
  return panel('Leads', 'worth a look, but nobody is paged; best first', leads.length > 0 ? incidentList('leads', leads, 5) : hint(nothing));
}

/**
 * @param {string} title
 * @param {Found} found
 */
function hostPanel(title, { hosts, hosts_since: since, history_error: error }) {
  const list = hosts.length > 0 ? talkerTable('hosts', hosts) : hint(error === null ? 'None.' : `Not known: ${error}.`);
  return panel(title, since === null ? '' : `since ${moment(since)} UTC`, list);
}

/**
 * @param {Status} status
 * @param {Found} found
 * @param {boolean} isLive
 */
function overview(status, found, isLive) {
  if (status.time === null) return [waitingPanel(status)];
  return [
    headline(status, found.incidents, isLive),
    status.traffic.points.length > 0 && timeline(status.traffic, found.incidents),
    html('div', { class: 'columns' },
      incidentPanel(found.incidents, 'None so far. Scans, floods, beacons, uploads and the like will appear here. The leads show what came closest.', status.forgotten),
      html('div', { class: 'stack' }, leadPanel(found.leads, 'Nothing looks suspect.'), hostPanel('Top talkers', found))),
  ];
}

/**
 * @param {string} text
 * @param {Found} found
 */
function searchResults(text, found) {
  const isEmpty = found.incidents.length + found.leads.length + found.hosts.length === 0 && found.history_error === null;
  const heading = html('div', { class: 'headline' }, html('h2', {}, isEmpty ? 'Nothing found for ' : 'Results for ', html('bdi', {}, text)));
  if (isEmpty) return [heading, hint('Search for an address like 10.0.0.5, a block like 10.0.0.0/24, a part of a name, or a port like 445.')];
  return [heading, html('div', { class: 'columns' },
    html('div', { class: 'stack' }, incidentPanel(found.incidents, 'None.'), leadPanel(found.leads, 'None.')),
    hostPanel('Hosts', found))];
}
