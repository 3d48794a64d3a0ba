import { at } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { idWithoutTimestamp, textOf } from './reader-tools.ts';
import { hmac } from './schemes/hmac.ts';
import { bearer } from './schemes/token.ts';

export const lido: Platform = {
  name: 'lido',
  auth: { bearer, hmac: hmac({ header: 'X-Lido-Signature', anyForm: true }) },
  options: ['header'],
  sendsOnlyResults: true,
  sample: {
    source_file: 'DOS-1001_invoice.pdf',
    extracted: { invoice_number: '4711', vendor: 'Larkspur Tools Ltd', total: 318.4 },
    workflow_run_id: 'run_sample_1',
    timestamp: '2026-03-02T09:15:00Z',
  },
  read({ payload }) {
    const [run, fileName] = ['workflow_run_id', 'source_file'].map((key) =>
      textOf(at(payload, key)),
    );
    const time = textOf(at(payload, 'timestamp'));
    // One run may send several files, so its id identifies neither an event nor a document.
    return {
      id: idWithoutTimestamp(payload),
      // How Lido writes `$now()` is not documented; in any other form, arrival decides.
      time: /^(\d{4}-\d\d-\d\d|\d{9,})/.test(time ?? '') ? time : undefined,
      documentId: run && fileName ? `${run}/${fileName}` : run,
      fields: at(payload, 'extracted'),
      fileName,
    };
  },
};
