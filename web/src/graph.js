// A directed graph in columns: hosts that only send, hosts that do both, and hosts that only receive.

const ROW = 40;
const BOX = { width: 190, height: 34 };

/** @param {GraphNode} node */
function nodeNote({ hosts, name }) {
  return [hosts > 1 ? counted(hosts, 'host') : null, name].filter(Boolean).join(' · ');
}

/**
 * @param {Graph} graph
 * @returns {{ places: { x: number, y: number }[], height: number }}
 */
function layOut({ nodes, arrows }) {
  const sent = (/** @type {number} */ at) => arrows.filter(({ src }) => src === at);
  const received = (/** @type {number} */ at) => arrows.filter(({ dst }) => dst === at);
  const flows = (/** @type {Arrow[]} */ some) => some.reduce((sum, arrow) => sum + arrow.flows, 0);
  const sides = nodes.map(({ hub }, at) => {
    if (hub && nodes.filter((node) => node.hub).length === 1 && nodes.length > 2 && sent(at).length > 0 && received(at).length > 0) return 1;
    return flows(sent(at)) >= flows(received(at)) ? 0 : 2;
  });
  const columns = [0, 1, 2].map((side) => [...nodes.keys()].filter((at) => sides[at] === side)).filter((column) => column.length > 0);
  const height = Math.max(2, ...columns.map((column) => column.length)) * ROW + 16;
  const x = scale([0, columns.length - 1], [columns.length > 2 ? 2 : 40, 840 - BOX.width - (columns.length > 2 ? 2 : 40)]);
  const places = nodes.map((_, at) => {
    const number = columns.findIndex((column) => column.includes(at));
    const column = columns[number] ?? [];
    return { x: x(number), y: height / 2 + (column.indexOf(at) - (column.length - 1) / 2) * ROW };
  });
  return { places, height };
}

/**
 * @param {Graph} graph
 * @param {string} name
 */
function drawGraph(graph, name) {
  const { places, height } = layOut(graph);
  const heaviest = Math.max(...graph.arrows.map(({ flows }) => flows));
  const place = (/** @type {number} */ at) => places[at] ?? { x: 0, y: 0 };
  const degree = (/** @type {number} */ at) => graph.arrows.filter(({ src, dst }) => src === at || dst === at).length;

  const arrows = graph.arrows.map(({ src, dst, flows, pairs }) => {
    const [from, to] = [place(src), place(dst)];
    const way = to.x > from.x ? 1 : -1;
    const hasReturn = graph.arrows.some((other) => other.src === dst && other.dst === src);
    const shift = hasReturn ? -7 * way : 0;
    const [x1, x2] = [from.x + (to.x >= from.x ? BOX.width : 0), to.x + (way > 0 ? 0 : BOX.width)];
    const [y1, y2] = [from.y + shift, to.y + (src === dst ? 7 : shift)];
    const [tail, bend] = [x2 - 11 * way, from.x === to.x ? x1 + 60 : (x1 + x2) / 2];
    const width = 1 + 5 * Math.sqrt(flows / heaviest);
    // The figure goes at the end where fewer arrows meet.
    const atSource = degree(src) < degree(dst);
    const words = degree(src) === degree(dst) && degree(src) <= 2
      ? label(bend, (y1 + y2) / 2 + (shift > 0 ? 18 : -9), 'middle haloed', counted(flows, 'flow'))
      : label(atSource ? x1 + 8 * way : tail - 6 * way, (atSource ? y1 : y2) - 6, `haloed ${atSource === way > 0 ? '' : 'end'}`, brief(flows));
    return svg('g', { class: 'arrow' },
      svg('title', {}, `${graph.nodes[src]?.prefix} → ${graph.nodes[dst]?.prefix}: ${counted(flows, 'flow')}, ${counted(pairs, 'pair')}`),
      svg('path', { d: `M${x1},${y1}C${bend},${y1} ${bend},${y2} ${tail},${y2}`, 'stroke-width': width }),
      svg('polygon', { points: `${x2},${y2} ${tail},${y2 - 4 - width / 2} ${tail},${y2 + 4 + width / 2}` }),
      Math.min(degree(src), degree(dst)) <= 2 && words);
  });

  const nodes = graph.nodes.map((node, at) => {
    const [{ x, y }, note] = [place(at), nodeNote(node)];
    const box = (/** @type {number} */ offset) => svg('rect', { x: x + offset, y: y - BOX.height / 2 + offset, ...BOX, rx: 6 });
    return svg('g', { class: node.hub ? 'node hub' : 'node' },
      svg('title', {}, `${node.prefix} ${note}`),
      node.hosts > 1 && box(3),
      box(0),
      label(x + BOX.width / 2, y + (note ? -2 : 4), 'address middle', clipped(node.prefix, 25)),
      note !== '' && label(x + BOX.width / 2, y + 11, 'muted middle', clipped(note, 30)));
  });
  return fill(figure(844, height, name, ...arrows, ...nodes), { class: 'graph' }, []);
}
