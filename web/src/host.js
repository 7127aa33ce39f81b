// One host: who it is, what it was part of, and what else it did.

/** @type {Record<string, string>} */
const NAME_SOURCES = { configured: 'configured', dhcp: 'DHCP', dns: 'DNS', tls: 'TLS' };

/** @param {Host} host */
function hostSummary({ address, name, names, owner, lists, first_seen: first, last_seen: last, history_error: error }) {
  const named = names.map((one) => html('span', {}, html('bdi', {}, one.name), html('small', {}, ` (${NAME_SOURCES[one.source] ?? one.source})`)));
  const unseen = error === null ? 'No traffic of this host is on record.' : `Its traffic cannot be shown: ${error}.`;
  return html('section', { class: 'panel stack' },
    html('h2', {}, address, name !== null && html('bdi', { class: 'name' }, name)),
    lists.length > 0 && html('div', { class: 'line' }, ...lists.map((list) => tag(`on the list ${list}`, 'high'))),
    facts([
      ['First seen (UTC)', first !== null && moment(first)], ['Last seen', last !== null && moment(last)],
      ['Owner', ownerText(owner)], ['Names', commaList(named)]]),
    first === null && hint(unseen));
}

/** @param {Activity} activity */
function activityPanel({ outgoing, incoming, bytes }) {
  const spans = [outgoing, incoming].filter(({ points }) => points.length > 0).map(spanOf);
  /** @type {[number, number]} */
  const span = [Math.min(...spans.map(([start]) => start)), Math.max(...spans.map(([, end]) => end))];
  const chart = (/** @type {string} */ title, /** @type {Series} */ series, unit = brief) => captioned(title, '', timeChart(series, title, { span, unit, margin: 1 }));
  return panel('Activity', `in each ${lasting(outgoing.step_seconds)}`, html('div', { class: 'thirds' },
    chart('Flows that it opened', outgoing),
    chart('Flows opened to it', incoming),
    bytes.points.length > 0 && chart('Bytes, both ways', bytes, byteCount)));
}

/**
 * @param {Host} host
 * @param {'outgoing' | 'incoming'} direction
 */
function directionPanel(host, direction) {
  const title = direction === 'outgoing' ? 'It called' : 'It was called by';
  const total = host.totals?.[direction];
  const peers = host.peers[direction];
  const services = host.services[direction];
  if (total === undefined || peers.length === 0) return panel(title, '', hint('Nobody.'));
  const usedWith = (/** @type {Peer} */ peer) => peer.services.slice(0, 2).join(', ') + (peer.services.length > 2 ? ', …' : '');
  /** @type {Column<Peer>[]} */
  const peerColumns = [{ title: 'Host', cell: ({ address, name }) => hostLink(address, name) }, { title: 'On', cell: usedWith }, ...usageColumns(peers)];
  /** @type {Column<UsedService>[]} */
  const serviceColumns = [{ title: 'Service', cell: ({ service }) => serviceLink(service) }, ...usageColumns(services)];
  const sums = [counted(total.flows, 'flow'), total.failed && `${whole(total.failed)} failed`, byteCount(total.bytes)];
  const section = panel(title, sums.filter(Boolean).join(', '), html('div', { class: 'stack' },
    firstFew(`${direction} peers ${host.address}`, peers, 8, (shown) => table(peerColumns, shown)),
    services.length > 0 && firstFew(`${direction} services ${host.address}`, services, 5, (shown) => table(serviceColumns, shown))));
  return fill(section, { id: direction }, []);
}

/** @param {Host} host */
function hostView(host) {
  return html('article', { id: 'host', class: 'stack' },
    hostSummary(host),
    incidentPanel(host.incidents, 'It took part in none.'),
    host.leads.length > 0 && leadPanel(host.leads, ''),
    host.activity !== null && activityPanel(host.activity),
    host.first_seen !== null && html('div', { class: 'halves' }, directionPanel(host, 'outgoing'), directionPanel(host, 'incoming')));
}
