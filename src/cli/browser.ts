import { spawn } from 'node:child_process';

/** Opens a page in the user's browser, if somebody sits at this machine. */
export function openBrowser(url: string): void {
  const { platform, env, stdout } = process;
  const opener = platform === 'darwin' ? 'open' : platform === 'win32' ? 'explorer' : 'xdg-open';
  const hasDisplay =
    opener === 'xdg-open' ? env.DISPLAY || env.WAYLAND_DISPLAY : !env.SSH_CONNECTION;
  if (!hasDisplay || !stdout.isTTY) return;
  // If there is no such program, the address is in the terminal.
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}
