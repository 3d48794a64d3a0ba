import { CONNECTORS } from '../../connectors/connectors.ts';
import type { Catalog } from '../mapping/compiler.ts';
import type { ReadVariable } from '../mapping/interpolate.ts';
import { PLATFORMS } from '../platforms/platforms.ts';

export function createCatalog(readVariable: ReadVariable): Catalog {
  return { platforms: PLATFORMS, connectors: CONNECTORS, readVariable };
}
