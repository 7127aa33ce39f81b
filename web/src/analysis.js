// The pictures of `expand` and `partition`.

/** @param {Spy} spy */
function spyPicture({ title, size, rows }) {
  const height = 300 / rows.length;
  const width = 300 / (rows[0]?.length ?? 1);
  const shades = [...'123456789'].map((shade) => {
    const cells = rows.flatMap((row, y) => [...row].map((own, x) => (own === shade ? `M${x * width},${y * height}h${width}v${height}h${-width}z` : '')));
    return svg('path', { d: cells.join(''), class: 'bar cells', opacity: 0.08 + 0.92 * (Number(shade) / 9) ** 2 });
  });
  const frame = svg('rect', { width: 300, height: 300, class: 'frame' });
  return captioned(title, `${size.map(whole).join(' × ')}; stronger colour is more weight`, figure(300, 300, `${title}: where the entries lie`, ...shades, frame));
}

/** @param {Plot} plot */
function vectorPlot({ title, length, split, lines }) {
  const values = lines.flatMap((line) => line.values);
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values);
  const y = scale([low, high], [170, 10]);
  const paths = lines.map((line, number) => {
    const x = scale([-0.5, line.values.length - 0.5], [52, 510]);
    const points = line.values.flatMap((value, at) => [`${x(at - 0.4)},${y(value)}`, `${x(at + 0.4)},${y(value)}`]);
    return svg('g', { class: `vector v${number}` }, svg('polyline', { points: points.join(' ') }), label(250 + 36 * number, 188, '', line.name));
  });
  const change = split !== null && split < length && scale([0, length], [52, 510])(split);
  return captioned(title, change === false ? '' : 'reordered; the dashed line is the sign change', figure(520, 194, `${title}: ${lines.map(({ name }) => name).join(' and ')}`,
    svg('line', { x1: 52, x2: 510, y1: y(0), y2: y(0), class: 'axis' }),
    change !== false && svg('line', { x1: change, x2: change, y1: 10, y2: 170, class: 'axis dashed' }),
    label(46, 15, 'muted end', high.toFixed(2)), label(46, 172, 'muted end', low.toFixed(2)),
    label(52, 188, 'muted', '1'), label(510, 188, 'muted end', whole(length)),
    ...paths));
}

/** @param {TermGraph} graph */
function termGraph({ names, edges }) {
  const degrees = (/** @type {number} */ at) => (360 * at) / names.length - 180;
  const point = (/** @type {number} */ at, /** @type {number} */ radius) => {
    const angle = (degrees(at) * Math.PI) / 180;
    return { x: 290 + radius * Math.cos(angle), y: 270 + radius * Math.sin(angle) };
  };
  const heaviest = Math.max(...edges.map(([, , weight]) => Math.abs(weight)));
  const chords = edges.map(([a, b, weight]) => {
    const from = point(a, 140);
    const to = point(b, 140);
    const bend = `${(from.x + to.x + 2 * 290) / 4},${(from.y + to.y + 2 * 270) / 4}`;
    return svg('g', { class: 'arrow' }, svg('title', {}, `${names[a]} – ${names[b]}: ${weight}`),
      svg('path', { d: `M${from.x},${from.y}Q${bend} ${to.x},${to.y}`, 'stroke-width': 0.6 + (6 * Math.abs(weight)) / heaviest }));
  });
  const vertices = names.map((name, at) => {
    const { x, y } = point(at, 140);
    const isLeft = Math.abs(degrees(at)) > 90;
    return svg('g', { class: 'vertex', transform: `translate(${x},${y}) rotate(${degrees(at) + (isLeft ? 180 : 0)})` },
      svg('title', {}, name), svg('circle', { r: 4, class: 'bar' }), label(isLeft ? -9 : 9, 4, isLeft ? 'end' : '', clipped(name, 17)));
  });
  return captioned('Graph', `the ${names.length} strongest vertices, clockwise from the left`, figure(580, 540, 'The graph of the term', ...chords, ...vertices));
}

/** @param {Section} section */
function analysisSection({ title, facts: figures, spies, plots = [], graph, lists }) {
  const longest = Math.max(0, ...(lists ?? []).map(([, names]) => names.length));
  const drawn = plots.map(vectorPlot);
  return html('section', { class: 'panel analysis' },
    html('h2', {}, title),
    facts(figures.map(([name, value]) => [name, String(value)])),
    spies !== undefined && html('div', { class: 'thirds' }, ...spies.map(spyPicture)),
    graph === undefined ? html('div', { class: 'thirds' }, ...drawn) : html('div', { class: 'thirds' }, termGraph(graph), html('div', {}, ...drawn)),
    lists !== undefined && table(lists.map(([name, names]) => ({ title: name, cell: (row) => names[row] ?? '' })), [...Array(longest).keys()]));
}
