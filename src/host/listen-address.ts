import { Refusal } from './refusal.ts';

/** Takes `PORT`, which is on loopback, or `HOST:PORT`. */
export function parseListenAddress(address: string, purpose: string): { host: string; port: number } {
  const [, host = '127.0.0.1', port] = /^(?:\[?([^\s\]]+?)\]?:)?(\d{1,5})$/.exec(address) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    throw new Refusal(`The address for ${purpose} must be PORT or HOST:PORT, but is "${address}".`);
  }
  return { host, port: Number(port) };
}
