// Puts a Prometheus's answers through Grafana's own transformations and reducers, applies the rules
// of each kind of panel, and prints what every panel of the dashboard would show, as JSON.
//
//     node grafana/panels.js http://127.0.0.1:9090 [DASHBOARD]

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { lastValueFrom } from 'rxjs';
import { framesOf } from './frames.js';
import { grafana } from './library.js';

/**
 * @typedef {import('@grafana/data').DataFrame} DataFrame
 * @typedef {object} Panel
 * @property {string} title
 * @property {keyof typeof views} type
 * @property {import('./frames.js').Target[]} targets
 * @property {import('@grafana/data').DataTransformerConfig[]} [transformations]
 * @property {import('@grafana/data').FieldConfigSource} fieldConfig
 * @property {{ reduceOptions: import('@grafana/data').ReduceDataOptions }} options
 */

// Grafana registers the transformations when it starts. Some are listed under two names.
const steps = Object.values(grafana.standardTransformers);
grafana.standardTransformersRegistry.setInit(() => [...new Map(steps.map((step) => [step.id, step])).values()].map((step) => (
  /** @type {import('@grafana/data').TransformerRegistryItem} */ (/** @type {unknown} */ ({ id: step.id, name: step.id, transformation: () => Promise.resolve(step) }))
)));

/**
 * @param {DataFrame} frame
 * @returns {Record<string, unknown>[]}
 */
function rows(frame) {
  const cells = (/** @type {number} */ row) => frame.fields.map((field) => [grafana.getFieldDisplayName(field, frame), field.values[row]]);
  return Array.from({ length: frame.length }, (_, row) => Object.fromEntries(cells(row)));
}

/**
 * The figures of a stat or a bar gauge.
 * @param {DataFrame[]} data
 * @param {Panel} panel
 */
function figures(data, { options, fieldConfig }) {
  const theme = grafana.createTheme();
  const shown = grafana.getFieldDisplayValues({ data, fieldConfig, theme, reduceOptions: options.reduceOptions, replaceVariables: (text) => text });
  return shown.map(({ display }) => display.text);
}

/**
 * @param {DataFrame[]} frames
 * @param {Panel} panel
 */
function table(frames, { fieldConfig }) {
  const [frame] = frames;
  if (frames.length > 1) throw new Error('a table shows one frame only');
  if (frame === undefined || frame.length === 0) return fieldConfig.defaults.noValue;
  for (const { matcher } of fieldConfig.overrides) {
    const matches = grafana.getFieldMatcher(matcher);
    if (!frame.fields.some((field) => matches(field, frame, frames))) throw new Error(`no column is ${matcher.options}`);
  }
  for (const [, name] of JSON.stringify(fieldConfig).matchAll(/__data\.fields\.(\w+)/g)) {
    if (!new grafana.FieldCache(frame).hasFieldNamed(name)) throw new Error(`a link needs the column ${name}`);
  }
  return rows(frame);
}

/**
 * The panel takes a frame that has an id, or whose query is named "nodes" or "edges", even if that
 * is empty. One with a source holds the edges.
 * @param {DataFrame[]} frames
 */
function nodeGraph(frames) {
  const { id, source, target, title } = grafana.NodeGraphDataFrameFieldNames;
  const has = (/** @type {DataFrame} */ frame, /** @type {string} */ name) => new grafana.FieldCache(frame).hasFieldNamed(name);
  const taken = frames.filter((frame) => has(frame, id) || ['nodes', 'edges'].includes(frame.refId ?? ''));
  if (taken.length === 0) return 'No data';
  if (!taken.every((frame) => has(frame, id))) throw new Error('id field is required');
  const nodes = taken.filter((frame) => !has(frame, source)).flatMap(rows);
  const edges = taken.filter((frame) => has(frame, source)).flatMap(rows);
  const ids = new Set(nodes.map((node) => node[id]));
  if (ids.size < nodes.length || new Set(edges.map((edge) => edge[id])).size < edges.length) throw new Error('an id is not unique');
  if (!edges.every((edge) => ids.has(edge[source]) && ids.has(edge[target]))) throw new Error('an edge leads to a missing node');
  return { nodes: nodes.map((node) => node[title]), edges: edges.map((edge) => [edge[source], edge[target]]) };
}

/** @param {DataFrame[]} frames */
function timeseries(frames) {
  const drawn = frames.filter((frame) => frame.length > 0);
  if (!drawn.every(grafana.isTimeSeriesFrame)) throw new Error('a frame is no time series');
  return drawn.map((frame) => grafana.getFieldDisplayName(frame.fields[1], frame, drawn));
}

const views = { stat: figures, bargauge: figures, table, nodeGraph, timeseries };

const [prometheus, path = join(import.meta.dirname, '../../deploy/grafana/dashboards/salient.json')] = process.argv.slice(2);
/** @type {Panel[]} */
const panels = JSON.parse(readFileSync(path, 'utf8')).panels;
/** @type {Record<string, unknown>} */
const shown = {};
for (const panel of panels) {
  try {
    const frames = await framesOf(prometheus, panel.targets);
    shown[panel.title] = views[panel.type](await lastValueFrom(grafana.transformDataFrame(panel.transformations ?? [], frames)), panel);
  } catch (error) {
    shown[panel.title] = { error: String(error) };
  }
}
console.log(JSON.stringify(shown));
