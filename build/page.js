/** Bundles the page into dist/page, where the server finds it. */
import { bundle } from './bundling.js';

await bundle({
  entryPoints: ['demo/main.ts', 'demo/index.html', 'demo/icon.svg', 'demo/styles/main.css'],
  entryNames: '[name]',
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/page',
  minify: true,
  target: ['chrome123', 'firefox120', 'safari17.5'],
});
