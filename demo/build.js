/** Bundles the page into dist/page, where the server finds it. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: ['demo/main.ts', 'demo/index.html', 'demo/icon.svg', 'demo/styles/main.css'],
  entryNames: '[name]',
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome123', 'firefox120', 'safari17.5'],
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
});

// The bundle is a copy of these packages, and their licences ask to go with it.
const packages = new Set(
  Object.keys(metafile.outputs['dist/page/main.js'].inputs).flatMap(
    (path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  ),
);
const notices = [...packages].sort().map((path) => {
  const read = (name) => readFileSync(join(root, path, name), 'utf8');
  const { name, license } = JSON.parse(read('package.json'));
  const file = readdirSync(join(root, path)).find((entry) => /^licen[cs]e/i.test(entry));
  return `# ${name} (${license})\n\n${file ? read(file) : ''}`;
});
writeFileSync(join(root, 'dist/page/LICENSES.txt'), notices.join('\n\n'));
