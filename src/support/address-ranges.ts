import { BlockList, isIP } from 'node:net';
import { z } from 'zod';

export const ADDRESS_RANGE_RULE = 'must be IP addresses or ranges such as 203.0.113.0/24';

const rangeSchema = z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()]);

export function isAddressRange(text: string): boolean {
  return rangeSchema.safeParse(text).success;
}

/** Tells whether an address is in any of the ranges. `::ffff:1.2.3.4` counts as `1.2.3.4`. */
export function addressMatcher(ranges: readonly string[]): (address?: string) => boolean {
  const list = new BlockList();
  for (const range of ranges) {
    const [address = '', bits] = range.split('/');
    if (bits === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(bits), familyOf(address));
  }
  return (address = '') => isIP(address) !== 0 && list.check(address, familyOf(address));
}

function familyOf(address: string) {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}
