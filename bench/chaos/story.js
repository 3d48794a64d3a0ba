export const REQUIRED_TYPES = ['passport', 'payslip', 'utility_bill'];

/** A small seeded generator (xorshift), so that a run can be repeated. */
export function createRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

// What becomes of one required type: [chance, steps as "document:status"].
const COURSES = [
  [0.6, ['a:validated']],
  [0.15, ['a:rejected', 'b:validated']],
  [0.08, ['a:rejected', 'a:validated']],
  [0.07, ['a:validated', 'a:validated', 'a:validated']],
  [0.04, ['a:validated', 'a:rejected']],
  [0.03, ['a:validated', 'b:rejected', 'c:validated']],
  [0.03, []],
];

/** About `count` deliveries of CheckFile events: shuffled, and some of them repeated. */
export function createDeliveries(count, random) {
  const deliveries = [];
  let clock = 0;
  function add(dossier, type, document, status, fields) {
    const tick = ++clock;
    const event = {
      event: `file.${status}`,
      timestamp: new Date(Date.UTC(2026, 0, 1) + tick * 1000).toISOString(),
      data: {
        file_id: `${dossier}/${type}/${document}`,
        dossier_id: dossier,
        document_type: type,
        extracted_fields: { tick, ...(random() < 0.6 && { note: `note ${tick}` }), ...fields },
      },
    };
    // Most arrive among their neighbours, to race each other; some come very late or very early.
    do {
      const spread = random() < 0.1 ? count : 40;
      deliveries.push({ event, place: tick + (random() - 0.5) * spread });
    } while (random() < 0.15);
  }

  for (let number = 1; deliveries.length < count; number++) {
    const dossier = `D${number}`;
    for (const type of REQUIRED_TYPES) {
      let roll = random();
      const [, steps] = COURSES.find(([chance]) => (roll -= chance) < 0) ?? COURSES[0];
      for (const step of steps) add(dossier, type, ...step.split(':'));
    }
    if (random() < 0.15) {
      for (const scan of ['a', 'b'])
        add(dossier, 'invoice', scan, 'validated', { number: `INV/${number}` });
    }
  }
  return deliveries.sort((a, b) => a.place - b.place).map(({ event }) => event);
}
