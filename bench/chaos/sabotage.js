// Loaded into the product's processes with --import: breaks their source as it is read.
import { registerHooks } from 'node:module';
import { SABOTAGES } from './sabotages.js';

registerHooks({
  load(url, context, next) {
    const loaded = next(url, context);
    const sabotage = SABOTAGES.find(({ file }) => url.endsWith(file));
    if (!sabotage) return loaded;
    const source = String(loaded.source);
    if (!source.includes(sabotage.replace)) throw new Error(`${sabotage.file} has changed`);
    return { ...loaded, source: source.replace(sabotage.replace, sabotage.by) };
  },
});
