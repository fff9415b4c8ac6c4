/** The server's end of a WebSocket, and the codes that it closes with. */
import { WebSocket } from 'ws';

export const GOING_AWAY = 1001;
export const POLICY_VIOLATION = 1008;
const TOO_LARGE = 1009;

/** `ws` closes on a message that is too large before it tells anyone. This lets us say why first. */
export class ClientSocket extends WebSocket {
  onTooLarge?: () => string;

  override close(code?: number, reason?: string | Buffer): void {
    const isOurs = code === TOO_LARGE && reason === undefined && this.readyState === this.OPEN;
    super.close(code, isOurs ? this.onTooLarge?.() : reason);
  }
}
