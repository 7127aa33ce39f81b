// An incident's sample of flows, as a table and as CSV.

/** @type {(keyof Flow)[]} The columns of `salient flows --wide`. */
const CSV_FIELDS = [
  'time', 'src', 'dst', 'src_port', 'dst_port', 'protocol', 'packets', 'bytes',
  'duration', 'outcome', 'src_packets', 'dst_packets', 'src_bytes', 'dst_bytes',
];

/**
 * A spreadsheet runs a cell that begins with one of `=+-@` as a formula, and some also split cells
 * at a semicolon or a tab. An apostrophe at each such place keeps it text.
 * @param {string | number | null | undefined} value
 */
function csvCell(value) {
  if (typeof value !== 'string') return String(value ?? '');
  const inert = value.replace(/\p{Cc}/gu, ' ').replace(/(^|[,;])(?=[\s"]*[=+\-@＝＋－＠])/g, '$1\'');
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** @param {FlowSample} sample */
function csvOf({ flows, names }) {
  const rows = flows.map((flow) => [...CSV_FIELDS.map((field) => flow[field]), names[flow.src], names[flow.dst]]);
  return [[...CSV_FIELDS, 'src_name', 'dst_name'], ...rows].map((row) => `${row.map(csvCell).join(',')}\r\n`).join('');
}

/** @param {Incident} incident */
function flowPanel({ id, sample, flows: total }) {
  const { flows, names } = sample;
  if (flows.length === 0) return panel('Flows', '', hint('No single flows were kept of this one. The pairs below give the sums.'));
  const spansDays = day(flows[0]?.time ?? 0) !== day(flows.at(-1)?.time ?? 0);
  const second = (/** @type {string} */ time) => new Date(time).toISOString().slice(-13, -5);
  /** @type {Column<Flow>[]} */
  const columns = [
    { title: 'Time', cell: ({ time }) => (spansDays ? `${day(time)}, ${second(time)}` : second(time)) },
    { title: 'From', cell: ({ src }) => hostLink(src, names[src]) },
    { title: 'Port', cell: ({ src_port: port }) => port !== null && String(port) },
    { title: 'To', cell: ({ dst }) => hostLink(dst, names[dst]) },
    { title: 'Service', cell: ({ service }) => service },
    { title: 'Outcome', cell: ({ outcome }) => outcome !== null && tag(outcome, outcome === 'answered' ? 'low' : '') },
    { title: 'Lasted', isNumber: true, cell: ({ duration }) => duration !== null && lasting(duration) },
    { title: 'Bytes', isNumber: true, cell: ({ bytes, src_bytes: sent }) => sent === null && byteCount(bytes) },
    { title: 'Sent', isNumber: true, cell: ({ src_bytes: sent }) => byteCount(sent) },
    { title: 'Received', isNumber: true, cell: ({ dst_bytes: received }) => byteCount(received) },
  ];
  const note = flows.length < total ? `a sample of ${flows.length} from ${whole(total)}: early ones and recent ones` : 'all of them';
  const section = panel('Flows', `${note}; times in UTC`, firstFew(`flows ${id}`, flows, 8, (shown) => table(columns, shown)));
  const href = `data:text/csv;charset=utf-8,${encodeURIComponent(csvOf(sample))}`;
  section.firstElementChild?.append(html('a', { id: 'csv', class: 'aside', href, download: `salient-${id}.csv`, 'data-key': 'csv' }, 'Download CSV'));
  return fill(section, { id: 'flows' }, []);
}
