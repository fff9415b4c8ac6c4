/** Virtuoso, where Debian's `virtuoso-opensource-7-bin` is installed: on loopback, in a folder of its own. */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { temporaryFolder } from '../../test/support/stores.js';
import { ask } from './endpoint.js';

const GRAPH = 'urn:bench';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Loads an N-Triples file. Gives nothing where Virtuoso is not installed. */
export async function startVirtuoso(file) {
  if (spawnSync('virtuoso-t', ['-?']).error) return undefined;
  const [folder, sql, http] = [
    temporaryFolder(),
    `127.0.0.1:${await freePort()}`,
    `127.0.0.1:${await freePort()}`,
  ];
  const settings = {
    Database: {
      DatabaseFile: 'v.db',
      TransactionFile: 'v.trx',
      ErrorLogFile: 'v.log',
      xa_persistent_file: 'v.pxa',
      TempStorage: 'TempDatabase',
    },
    TempDatabase: { DatabaseFile: 't.db', TransactionFile: 't.trx' },
    Parameters: {
      ServerPort: sql,
      DisableUnixSocket: 1,
      DirsAllowed: dirname(file),
      NumberOfBuffers: 340_000,
      MaxDirtyBuffers: 250_000,
      MaxQueryMem: '2G',
      CaseMode: 2,
    },
    HTTPServer: { ServerPort: http, ServerThreads: 4, MaxKeepAlives: 4, KeepAliveTimeout: 600 },
    SPARQL: { ResultSetMaxRows: 10_000_000, MaxQueryExecutionTime: 120 },
  };
  const section = ([name, entries]) =>
    `[${name}]\n${Object.entries(entries)
      .map((entry) => `${entry.join(' = ')}\n`)
      .join('')}`;
  writeFileSync(join(folder, 'virtuoso.ini'), Object.entries(settings).map(section).join(''));
  const child = spawn('virtuoso-t', ['+foreground', '+configfile', 'virtuoso.ini'], {
    cwd: folder,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const stop = () => child.kill('SIGKILL');
  process.on('exit', stop);
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (text) => String(text).includes('Server online') && resolve());
    child.on('exit', () => reject(new Error('Virtuoso did not start')));
  });
  const started = performance.now();
  execFileSync('isql-vt', [
    sql,
    'dba',
    'dba',
    `exec=ld_add('${file}', '${GRAPH}'); rdf_loader_run(); checkpoint;`,
  ]);
  return {
    loadMs: performance.now() - started,
    query: (text) => ask(`http://${http}/sparql?default-graph-uri=${GRAPH}`, text),
    stop,
  };
}
