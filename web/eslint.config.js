import js from '@eslint/js';
import globals from 'globals';

export default [
  js.configs.recommended,
  { files: ['grafana/*.js'], languageOptions: { globals: globals.node } },
  {
    // The page's files are joined into one script. The type check finds names that none defines.
    files: ['src/*.js'],
    languageOptions: { sourceType: 'script' },
    rules: {
      'no-undef': 'off',
      'no-unused-vars': ['error', { vars: 'local' }],
      'no-restricted-properties': ['error', ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({ property }))],
    },
  },
];
