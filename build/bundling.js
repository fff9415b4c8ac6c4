import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** A bundle is a copy of some packages, and their licences ask to go with it. */
export async function bundle(options) {
  const shared = {
    absWorkingDir: root,
    bundle: true,
    format: 'esm',
    legalComments: 'none',
    metafile: true,
    logLevel: 'warning',
  };
  const { metafile } = await build({ ...shared, ...options });
  const packages = Object.values(metafile.outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = [...new Set(packages)].sort().map((path) => {
    const read = (name) => readFileSync(join(root, path, name), 'utf8');
    const { name, license } = JSON.parse(read('package.json'));
    const file = readdirSync(join(root, path)).find((entry) => /^licen[cs]e/i.test(entry));
    return `# ${name} (${license})\n\n${file ? read(file) : ''}`;
  });
  writeFileSync(join(root, options.outdir, 'LICENSES.txt'), notices.join('\n\n'));
}
