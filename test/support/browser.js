/** Finds or installs a Chromium for the tests of the page, and starts it. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const ELSEWHERE = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];
const ADVICE =
  'install Chromium (on Debian: sudo apt-get install chromium), or set CHROMIUM to the path of a Chrome';

const onPath = (name) => (process.env.PATH ?? '').split(delimiter).map((at) => join(at, name));

export function findBrowser() {
  const named = process.env.CHROMIUM;
  return (named ? [named] : [...NAMES.flatMap(onPath), ...ELSEWHERE]).find(existsSync);
}

/** Only where that takes no password. */
function install() {
  if (process.env.CHROMIUM || !onPath('apt-get').some(existsSync)) return;
  const sudo = process.getuid() === 0 ? [] : ['sudo', '-n'];
  const apt = (stdio, ...args) => {
    const [command, ...rest] = [
      ...sudo,
      'env',
      'DEBIAN_FRONTEND=noninteractive',
      'apt-get',
      ...args,
    ];
    return spawnSync(command, rest, { stdio }).status === 0;
  };
  if (!apt('ignore', '--version')) return;
  console.log('Installing Chromium, for the tests of the page.');
  const errorsOnly = ['ignore', 'ignore', 'inherit'];
  apt(errorsOnly, 'update');
  apt(errorsOnly, 'install', '-y', '--no-install-recommends', 'chromium', 'fonts-dejavu-core');
}

/** Gives the browser's path. Without one it says what will be skipped, or under CI, fails. */
export function ensureBrowser() {
  if (!findBrowser()) install();
  const path = findBrowser();
  if (path) return path;
  if (process.env.CI) throw new Error(`The tests of the page need a browser: ${ADVICE}.`);
  console.log(`The tests of the page will be skipped. To run them, ${ADVICE}.`);
  return undefined;
}

/** The options of a test that needs the browser. Under CI it is never skipped. */
export const NEEDS_BROWSER = { skip: !findBrowser() && !process.env.CI && `no browser: ${ADVICE}` };

export async function launchBrowser() {
  const { chromium } = await import('playwright-core');
  const executablePath = findBrowser();
  if (!executablePath) throw new Error(`There is no browser: ${ADVICE}.`);
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}
