import { readdirSync } from 'node:fs';

/** Imports each module in a folder, in name order. */
export function importFolder<Module>(folder: URL): Promise<Module[]> {
  const files = readdirSync(folder).filter((name) => /\.[jt]s$/.test(name));
  return Promise.all(
    files.sort().map((name) => import(new URL(name, folder).href) as Promise<Module>),
  );
}
