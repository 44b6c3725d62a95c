import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import typescript from 'typescript-eslint';

/** The folders of lib/, lowest first. */
const LAYERS = [
  'core',
  'algebra',
  'solver',
  'models',
  'recovery',
  'evaluation',
  'formats',
  'report',
  'jobs',
  'cli',
  'python',
];

/** Forbids a layer to import from those above it, statically or on first use. */
function importsPointDown(layer, height) {
  const above = [...LAYERS.slice(height + 1).map((name) => `${name}\\u002F`), 'index\\.js'];
  return {
    files: [`lib/${layer}/**`],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: `Literal.source[value=/^(\\.\\.\\u002F)+(${above.join('|')})/]`,
          message: `Imports point one way: ${LAYERS.toReversed().join(' > ')}.`,
        },
      ],
    },
  };
}

export default defineConfig(
  globalIgnores(['build', 'build-*', 'coverage', 'dist']),
  js.configs.recommended,
  typescript.configs.strict,
  { rules: { eqeqeq: 'error' } },
  {
    files: ['lib/**/*.ts', 'scripts/**/*.ts', 'examples/**/*.ts'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // Without the `await`, what `using` holds is given back while the promise still needs it.
      '@typescript-eslint/return-await': ['error', 'error-handling-correctness-only'],
    },
  },
  LAYERS.map(importsPointDown),
);
