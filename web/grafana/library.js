// Loads @grafana/data outside a browser. It expects a window, and only its CommonJS form runs unbundled.

import { createRequire } from 'node:module';
import { JSDOM } from 'jsdom';

const { window } = new JSDOM('', { url: 'http://localhost/' });
Object.assign(globalThis, { window, document: window.document });
if (!('navigator' in globalThis)) Object.assign(globalThis, { navigator: window.navigator });

/** @type {typeof import('@grafana/data')} */
export const grafana = createRequire(import.meta.url)('@grafana/data');
