/** Real `nats-server` processes on loopback. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { temporaryFolder } from './stores.js';

const CACHE = fileURLToPath(new URL('../../node_modules/.cache/nats-server', import.meta.url));
const ADVICE =
  'Install it (apt-get install nats-server, or brew install nats-server), or set NATS_SERVER to its path.';

export function findNats() {
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
    join(CACHE, 'usr/sbin'),
  ];
  const paths = [process.env.NATS_SERVER, ...folders.map((folder) => join(folder, 'nats-server'))];
  return paths.find((path) => path && existsSync(path));
}

/** Unpacks Debian's package without installing it, which needs no root and starts no service. */
function fetchNats() {
  const work = temporaryFolder();
  const run = (command, ...args) =>
    spawnSync(command, args, { cwd: work, timeout: 180_000 }).status === 0;
  const ownLists = ['-o', `Dir::State::Lists=${work}/lists`, '-o', `Dir::Cache=${work}/cache`];
  for (const folder of ['lists/partial', 'cache'])
    mkdirSync(join(work, folder), { recursive: true });
  if (!run('apt-get', 'download', 'nats-server')) {
    run('apt-get', ...ownLists, 'update');
    run('apt-get', ...ownLists, 'download', 'nats-server');
  }
  const archive = readdirSync(work).find((file) => file.endsWith('.deb'));
  mkdirSync(CACHE, { recursive: true });
  if (archive) run('dpkg-deb', '--extract', archive, CACHE);
}

/** Finds or fetches `nats-server`. Without it the cluster's tests are skipped, but not under CI. */
export function ensureNats() {
  if (!findNats()) fetchNats();
  const path = findNats();
  if (path) return path;
  if (process.env.CI) throw new Error(`The cluster's tests need nats-server. ${ADVICE}`);
  console.warn(`There is no nats-server, so the cluster's tests are skipped. ${ADVICE}`);
  return undefined;
}

/** Options for a test that needs NATS. */
export const NEEDS_NATS = {
  skip: !findNats() && `There is no nats-server. ${ADVICE}`,
  timeout: 180_000,
};

/** Ports that a server can come back to after a restart. */
async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** `count` servers with JetStream, clustered if several, and killed when the test ends. */
export async function startNats(t, { count = 1, config = '' } = {}) {
  const ports = await freePorts(count * 2);
  const routes = ports.slice(count).map((port) => `"nats://127.0.0.1:${port}"`);
  const servers = ports.slice(0, count).map((port, i) => {
    const [folder, name] = [temporaryFolder(), `nats-${i}`];
    const cluster = `cluster { name: test, listen: "127.0.0.1:${ports[count + i]}", routes: [${routes}] }`;
    const settings = [
      `server_name: ${name}`,
      `listen: "127.0.0.1:${port}"`,
      `jetstream { store_dir: "${join(folder, 'data')}" }`,
      count > 1 ? cluster : '',
      config,
    ];
    writeFileSync(join(folder, 'conf'), settings.join('\n'));
    const server = {
      name,
      port,
      data: join(folder, 'data'),
      url: `nats://127.0.0.1:${port}`,
      start() {
        server.child = spawn(findNats(), ['-c', join(folder, 'conf')], {
          stdio: ['ignore', 'ignore', 'pipe'],
        });
        server.ended = once(server.child, 'close');
        let log = '';
        return new Promise((resolve, reject) => {
          server.child.stderr.on(
            'data',
            (text) => (log += text).includes('Server is ready') && resolve(),
          );
          server.ended.then(() => reject(new Error(`nats-server ended: ${log}`)));
        });
      },
      kill() {
        server.child.kill('SIGKILL');
        return server.ended;
      },
    };
    return server;
  });
  t.after(() => Promise.all(servers.map((server) => server.kill())));
  await Promise.all(servers.map((server) => server.start()));
  return { servers, url: servers.map(({ url }) => url).join(',') };
}
