// A directed graph in columns: hosts that only send, a hub that does both, and hosts that receive.

const ROW_HEIGHT = 42;
const BOX_HEIGHT = 34;

/** @param {GraphNode} node */
function nodeNote({ hosts, name }) {
  return [hosts > 1 ? counted(hosts, 'host') : null, name].filter(Boolean).join(' · ');
}

/**
 * @param {Graph} graph
 * @returns {GraphLayout}
 */
function layOut({ nodes, arrows }) {
  const sent = (/** @type {number} */ at) => arrows.filter(({ src }) => src === at);
  const received = (/** @type {number} */ at) => arrows.filter(({ dst }) => dst === at);
  const flows = (/** @type {Arrow[]} */ some) => some.reduce((sum, arrow) => sum + arrow.flows, 0);
  const mayHaveMiddle = !narrowScreen.matches && nodes.length > 2 && nodes.filter(({ hub }) => hub).length === 1;
  const sides = nodes.map(({ hub }, at) => {
    if (hub && mayHaveMiddle && sent(at).length > 0 && received(at).length > 0) return 'middle';
    return flows(sent(at)) >= flows(received(at)) ? 'left' : 'right';
  });
  const columns = ['left', 'middle', 'right'].map((side) => [...nodes.keys()].filter((at) => sides[at] === side)).filter((column) => column.length > 0);
  const width = narrowScreen.matches ? 350 : 720;
  const boxWidth = narrowScreen.matches ? 126 : 180;
  const height = Math.max(1, ...columns.map((column) => column.length)) * ROW_HEIGHT + 16;
  const x = scale([0, columns.length - 1], [2, width - boxWidth - 5]);
  const places = nodes.map((_, at) => {
    const number = columns.findIndex((column) => column.includes(at));
    const column = columns[number] ?? [];
    return { x: x(number), y: height / 2 + (column.indexOf(at) - (column.length - 1) / 2) * ROW_HEIGHT };
  });
  return { place: (at) => places[at] ?? { x: 0, y: 0 }, width, height, boxWidth };
}

/**
 * @param {Arrow} arrow
 * @param {Graph} graph
 * @param {GraphLayout} layout
 */
function drawArrow({ src, dst, flows, pairs }, { nodes, arrows }, { place, boxWidth }) {
  const from = place(src);
  const to = place(dst);
  const way = to.x > from.x ? 1 : -1;
  const shift = arrows.some((other) => other.src === dst && other.dst === src) ? -7 * way : 0;
  const start = { x: from.x + (to.x >= from.x ? boxWidth : 0), y: from.y + shift };
  const tip = { x: to.x + (way > 0 ? 0 : boxWidth), y: to.y + (src === dst ? 7 : shift) };
  const neck = tip.x - 11 * way;
  const bend = from.x === to.x ? start.x + 60 : (start.x + tip.x) / 2;
  const width = 1 + 5 * Math.sqrt(flows / Math.max(...arrows.map((arrow) => arrow.flows)));

  // The figure goes at the end where fewer arrows meet, and is left out if both ends are crowded.
  const degree = (/** @type {number} */ at) => arrows.filter((arrow) => arrow.src === at || arrow.dst === at).length;
  const isAtSource = degree(src) < degree(dst);
  const amount = degree(src) === degree(dst)
    ? label(bend, (start.y + tip.y) / 2 + (shift > 0 ? 18 : -9), 'middle haloed', counted(flows, 'flow'))
    : label(isAtSource ? start.x + 8 * way : neck - 6 * way, (isAtSource ? start.y : tip.y) - 6, `haloed ${isAtSource === way > 0 ? '' : 'end'}`, brief(flows));
  return svg('g', { class: 'arrow' },
    svg('title', {}, `${nodes[src]?.prefix} → ${nodes[dst]?.prefix}: ${counted(flows, 'flow')}, ${counted(pairs, 'pair')}`),
    svg('path', { d: `M${start.x},${start.y}C${bend},${start.y} ${bend},${tip.y} ${neck},${tip.y}`, 'stroke-width': width }),
    svg('polygon', { points: `${tip.x},${tip.y} ${neck},${tip.y - 4 - width / 2} ${neck},${tip.y + 4 + width / 2}` }),
    Math.min(degree(src), degree(dst)) <= 2 && amount);
}

/**
 * @param {GraphNode} node
 * @param {{ x: number, y: number }} place
 * @param {number} width
 */
function drawNode(node, { x, y }, width) {
  const note = nodeNote(node);
  const box = (/** @type {number} */ offset) => svg('rect', { x: x + offset, y: y - BOX_HEIGHT / 2 + offset, width, height: BOX_HEIGHT, rx: 6 });
  return svg('a', { class: node.hub ? 'node hub' : 'node', href: linkToHosts(node.prefix), 'data-key': `node ${node.prefix}` },
    svg('title', {}, `${node.prefix} ${note}`),
    node.hosts > 1 && box(3),
    box(0),
    label(x + width / 2, y + (note ? -2 : 4), 'address middle', clipped(node.prefix, Math.floor(width / 6.8))),
    note !== '' && label(x + width / 2, y + 11, 'muted middle', clipped(note, Math.floor(width / 6))));
}

/**
 * @param {Graph} graph
 * @param {string} name
 */
function drawGraph(graph, name) {
  const layout = layOut(graph);
  const picture = figure(layout.width, layout.height, name,
    ...graph.arrows.map((arrow) => drawArrow(arrow, graph, layout)),
    ...graph.nodes.map((node, at) => drawNode(node, layout.place(at), layout.boxWidth)));
  return fill(picture, { class: 'graph', role: 'group' }, []);
}
