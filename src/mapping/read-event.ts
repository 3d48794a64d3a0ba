import type { Envelope } from '../events/envelope.ts';
import type { BridgeEvent } from '../events/event.ts';
import type { InternalEvent } from '../events/internal-event.ts';
import { type Reading, UnreadableEventError } from '../events/reading.ts';
import { toEvent } from '../events/to-event.ts';
import { plainValue } from '../values/fit.ts';
import { parseJson, readJsonBody } from '../values/json.ts';
import type { Value } from '../values/value.ts';
import { isFieldError } from './field.ts';
import type { Mapping } from './mapping.ts';
import type { Source } from './source.ts';

export interface ReadEvent {
  event: BridgeEvent;
  reading: Reading;
}

/**
 * Turns a delivery into an event. `results` are those fetched for it, if it asked for any.
 * Rejects with UnreadableBodyError or UnreadableEventError.
 */
export async function readEvent(
  mapping: Mapping,
  envelope: Envelope,
  results?: Value,
): Promise<ReadEvent> {
  if (envelope.origin === 'bridge') return readInternalEvent(envelope);
  const source = mapping.sources.get(envelope.source);
  if (!source) throw new UnreadableEventError(`${mapping.file} has no source "${envelope.source}"`);

  const payload = readJsonBody(envelope.body);
  const found = source.platform.read({ payload, headers: envelope.headers, results });
  const reading = await applyOverrides(found, payload, source, mapping.file);
  return { event: toEvent(envelope, reading, payload), reading };
}

function readInternalEvent(envelope: Envelope): ReadEvent {
  const internal = parseJson(envelope.body.toString()) as unknown as InternalEvent;
  const reading = { ...internal, id: internal.id ?? envelope.id };
  const event = toEvent(envelope, reading, internal.payload ?? {});
  const { after, requires, hold } = internal;
  return { event: { ...event, after, requires, hold }, reading };
}

async function applyOverrides(found: Reading, payload: Value, source: Source, file: string) {
  const reading = { ...found };
  for (const field of source.overrides) {
    const { id, type, name, documentId, documentType, fileName, url, fields } = reading;
    const document = { id: documentId, type: documentType, fileName, url };
    try {
      const mapped = await field.evaluate({ event: { id, type, name }, document, fields, payload });
      if (mapped) Object.assign(reading, { [field.name]: plainValue(mapped) });
    } catch (error) {
      if (!isFieldError(error)) throw error;
      throw new UnreadableEventError(
        `${file}, source "${source.name}", event.${field.name}: ${error.message}`,
      );
    }
  }
  return reading;
}
