import { readdirSync } from 'node:fs';
import { extname } from 'node:path';
import type { ConnectorDefinition } from './connector.ts';

const folders = readdirSync(import.meta.dirname, { withFileTypes: true }).filter((entry) =>
  entry.isDirectory(),
);

/** Each folder here exports `definitions` from its `definition.ts`. */
export const CONNECTORS: readonly ConnectorDefinition[] = (
  await Promise.all(
    folders.map(
      ({ name }) =>
        import(
          new URL(`${name}/definition${extname(import.meta.url)}`, import.meta.url).href
        ) as Promise<{
          definitions: ConnectorDefinition[];
        }>,
    ),
  )
).flatMap(({ definitions }) => definitions);
