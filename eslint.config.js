import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

// Top to bottom. A layer imports only from those after it.
const layers = [
  'cli',
  'editor',
  'site',
  'content',
  'index',
  'core',
  'web',
  'templating',
  'worker',
  'queue',
  'storage',
  'config',
  'thumbnail',
  'router',
];

/** Refuses a relative import that resolves into a higher layer. */
const importsDownwards = {
  create(context) {
    const layerOf = (url) => {
      const inside = url.href.slice(new URL('src/', import.meta.url).href.length);
      return layers.indexOf(inside.split(/[/.]/)[0]);
    };
    const file = new URL(context.filename.replaceAll('\\', '/'), 'file:///');
    const check = ({ source }) => {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const [from, to] = [layerOf(file), layerOf(new URL(source.value, file))];
      if (to !== -1 && to < from)
        context.report({ node: source, message: `${layers[from]} may not import from ${layers[to]}` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};

export default defineConfig(
  { ignores: ['dist', '**/node_modules', '.cache', 'storage', 'examples/*/storage', 'bench/results'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,tsx,cts}'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { layout: { rules: { 'imports-downwards': importsDownwards } } },
    rules: {
      'layout/imports-downwards': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['{test,bench}/**/*.ts', '*.ts'],
    extends: [typescript.configs.recommended],
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
);
