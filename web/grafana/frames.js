// Turns a Prometheus's answers into data frames, in the shapes that Grafana's data source gives.
// That data source runs only inside Grafana, so the shapes follow a reading of its source.

import { grafana } from './library.js';

const { FieldType, createDataFrame } = grafana;

/**
 * @typedef {import('@grafana/data').DataFrame} DataFrame
 * @typedef {{ refId: string, expr: string, format?: string, instant?: boolean, legendFormat?: string }} Target
 * @typedef {{ metric: Record<string, string>, value?: [number, string], values?: [number, string][] }} Series
 */

const RANGE_SECONDS = 60;

/**
 * @param {string} prometheus
 * @param {Target} target
 * @returns {Promise<Series[]>}
 */
async function ask(prometheus, target) {
  const query = target.expr.replaceAll(/\$__(rate_interval|range)/g, `${RANGE_SECONDS}s`);
  const end = Date.now() / 1000;
  const range = { start: `${end - RANGE_SECONDS}`, end: `${end}`, step: '1' };
  const body = new URLSearchParams(target.instant ? { query } : { query, ...range });
  const response = await fetch(`${prometheus}/api/v1/${target.instant ? 'query' : 'query_range'}`, { method: 'POST', body });
  const answer = /** @type {{ status: string, error?: string, data: { result: Series[] } }} */ (await response.json());
  if (answer.status !== 'success') throw new Error(`${query}: ${answer.error}`);
  return answer.data.result;
}

/**
 * A frame for each series. An empty answer is one frame with no fields.
 * @param {Series[]} answer
 * @param {Target} target
 */
function seriesFrames(answer, { refId, legendFormat }) {
  if (answer.length === 0) return [createDataFrame({ refId, fields: [] })];
  return answer.map(({ metric, value, values }) => {
    const points = values ?? (value ? [value] : []);
    const displayNameFromDS = legendFormat?.replaceAll(/\{\{(\w+)\}\}/g, (_, label) => {
      if (!(label in metric)) throw new Error(`the legend names ${label}, which a series lacks`);
      return metric[label];
    });
    const fields = [
      { name: 'Time', type: FieldType.time, values: points.map(([time]) => time * 1000) },
      { name: 'Value', type: FieldType.number, labels: metric, config: { displayNameFromDS }, values: points.map(([, text]) => Number(text)) },
    ];
    return createDataFrame({ refId, fields });
  });
}

/**
 * One frame, with a column for each label.
 * @param {Series[]} answer
 * @param {string} refId
 * @param {boolean} isAlone Whether it is the panel's only query.
 */
function tableFrame(answer, refId, isAlone) {
  if (isAlone && answer.length === 0) return createDataFrame({ refId, fields: [] });
  const labels = [...new Set(answer.flatMap(({ metric }) => Object.keys(metric).sort()))];
  const fields = [
    { name: 'Time', type: FieldType.time, values: answer.map(({ value }) => Number(value?.[0]) * 1000) },
    ...labels.map((name) => ({ name, type: FieldType.string, values: answer.map(({ metric }) => metric[name] ?? '') })),
    { name: isAlone ? 'Value' : `Value #${refId}`, type: FieldType.number, values: answer.map(({ value }) => Number(value?.[1])) },
  ];
  return createDataFrame({ refId, fields });
}

/**
 * @param {string} prometheus Its address.
 * @param {Target[]} targets A panel's queries.
 * @returns {Promise<DataFrame[]>}
 */
export async function framesOf(prometheus, targets) {
  const frames = targets.map(async (target) => {
    const answer = await ask(prometheus, target);
    return target.format === 'table' ? [tableFrame(answer, target.refId, targets.length === 1)] : seriesFrames(answer, target);
  });
  return (await Promise.all(frames)).flat();
}
