// Which addresses a model may have fetched. Whatever it reads can steer it, so by default only public ones.
import { BlockList, isIP } from 'node:net';

export const ALLOW_VARIABLE = 'PENSTOCK_FETCH_ALLOW';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

function listOf(ranges: string[]): BlockList {
  const list = new BlockList();
  for (const [address = '', bits] of ranges.map((range) => range.split('/'))) {
    if (bits === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(bits), familyOf(address));
  }
  return list;
}

const SPECIAL = listOf([
  ...['0.0.0.0/8', '10.0.0.0/8', '100.64.0.0/10', '127.0.0.0/8', '169.254.0.0/16', '172.16.0.0/12', '192.0.0.0/24'],
  ...['192.168.0.0/16', '198.18.0.0/15', '224.0.0.0/3'],
  // Teredo and 6to4 carry an IPv4 address, which may be a private one.
  ...['2001::/32', '2002::/16'],
]);
const GLOBAL_IPV6 = listOf(['2000::/3']);

export function isPublicAddress(address: string): boolean {
  if (isIP(address) === 0 || SPECIAL.check(address, familyOf(address))) return false;
  return familyOf(address) === 'ipv4' || GLOBAL_IPV6.check(address, 'ipv6');
}

export const portOf = (url: URL): string => url.port || (url.protocol === 'https:' ? '443' : '80');

/** `allowed` lists hosts, `HOST:PORT`s, addresses and ranges such as `10.0.0.0/8`, or is `*`. */
export function mayReach(url: URL, address: string, allowed = ''): boolean {
  if (isPublicAddress(address)) return true;
  const entries = allowed.toLowerCase().split(/[\s,]+/);
  if (['*', url.hostname, `${url.hostname}:${portOf(url)}`].some((name) => entries.includes(name))) return true;
  return listOf(entries.filter(isRange)).check(address, familyOf(address));
}

function isRange(entry: string): boolean {
  const [, address = '', bits = '0'] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}
