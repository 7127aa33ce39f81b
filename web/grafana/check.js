// Holds the dashboard, the alert rules and the contact point to the types that Grafana publishes.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { parse } from 'yaml';

const here = import.meta.dirname;

/** @param {string} path */
function deployed(path) {
  return readFileSync(join(here, '../../deploy/grafana', path), 'utf8');
}

/**
 * @param {string} json
 * @param {string} type
 */
function complaints(json, type) {
  const name = join(here, 'document.ts');
  const source = `import type * as schemas from './schemas';\nexport const document: schemas.${type} = ${json};`;
  const { options } = ts.convertCompilerOptionsFromJson(JSON.parse(readFileSync(join(here, 'tsconfig.json'), 'utf8')).compilerOptions, here);
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => (path === name ? source : ts.sys.readFile(path));
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(ts.createProgram([name], options, host)), host);
}

const dashboard = deployed('dashboards/salient.json');
/** @type {{ rules: unknown[] }[]} */
const groups = parse(deployed('provisioning/alerting/salient.yml')).groups;
const rules = JSON.stringify(groups.flatMap((group) => group.rules), null, 2);
const contacts = JSON.stringify(parse(deployed('examples/contact-point.yml')), null, 2);

/** @type {[string, string, string[]][]} */
const documents = [
  [dashboard, 'WrittenDashboard', ['gridPos', 'legendFormat', 'colorMode']],
  [rules, 'WrittenRule[]', ['noDataState', 'evaluator']],
  [contacts, 'WrittenContacts', ['settings', 'group_wait']],
];
for (const [json, type, keys] of documents) {
  const found = complaints(json, type);
  if (found !== '') throw new Error(found);
  // A type that failed to load would let anything through.
  for (const key of keys) {
    if (complaints(json.replace(key, 'misspelled'), type) === '') throw new Error(`${type} does not check ${key}`);
  }
}
console.log('the dashboard, the alert rules and the contact point fit the schemas of Grafana');
