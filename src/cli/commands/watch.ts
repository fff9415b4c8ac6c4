import { WebSocket } from 'ws';
import { SluiceError } from '../../../streams/errors.js';
import { errorFrom, type ServerMessage } from '../../protocol/messages.js';
import type { Command } from '../command.js';
import { unreachable } from '../remote-target.js';
import { SERVER_FLAGS, serverUrl } from '../target.js';
import { interruption, printable } from '../terminal.js';
import { WatchView } from '../watch-view.js';

export const command: Command = {
  operands: 'QUERY',
  summary: 'Show the stages of a query, then its live answer.',
  example: `sluice watch 'SELECT ?who { ?who a <urn:Person> }' --stages all`,
  flags: {
    ...SERVER_FLAGS,
    stages: { value: 'LIST', help: 'auto (default), all, none, or names parted by commas' },
    json: { help: "Print the server's messages, one a line" },
  },
  async run(args) {
    args.allowOperands(1);
    const [query, server, choice] = [
      await args.sparql(),
      serverUrl(args),
      args.text('stages') ?? 'auto',
    ];
    const stages = /^(auto|all|none)$/.test(choice)
      ? choice
      : choice.split(',').map((name) => name.trim());
    const view = new WatchView(process.stdout);
    const socket = new WebSocket(new URL('ws', server));
    const failure = new Promise((_, reject) => {
      socket.on('open', () =>
        socket.send(JSON.stringify({ type: 'subscribe', id: 'watch', query, stages })),
      );
      socket.on('error', (error) => reject(unreachable(server, error)));
      socket.on('close', () =>
        reject(new SluiceError('connection', 'The server closed the connection')),
      );
      socket.on('message', (data: Buffer) => {
        const message = JSON.parse(data.toString()) as ServerMessage;
        if (args.isSet('json')) console.log(printable(data.toString()));
        if (message.type === 'error') reject(errorFrom(message));
        else if (!args.isSet('json')) view.show(message as Parameters<WatchView['show']>[0]);
      });
    });
    await Promise.race([failure, interruption()]).finally(() => socket.terminate());
  },
};
