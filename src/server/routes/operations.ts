/** The routes that an operator's tools read. */
import { errorBody } from '../../protocol/messages.js';
import type { Route } from '../exchange.js';

export const readiness: Route = {
  GET(exchange) {
    const { trouble } = exchange.service;
    if (trouble) exchange.json({ error: errorBody(trouble) }, 503);
    else exchange.json({ ok: true });
  },
};

export const metrics: Route = {
  GET(exchange) {
    const { service } = exchange;
    exchange.whole(service.metrics.text(!service.trouble), 'text/plain; version=0.0.4');
  },
};
