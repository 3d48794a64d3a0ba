export const CONTRACT_OBJECT = 'Bridge_Contract__c';

const COLUMNS = {
  key: 'Key__c',
  text: 'Text__c',
  amount: 'Amount__c',
  day: 'Day__c',
  moment: 'Moment__c',
  flag: 'Flag__c',
};

/** What the contract needs of an org. `readRecords` is given the names of the fields. */
export function contractTarget(config, readRecords) {
  const toContract = (record) => ({
    ...Object.fromEntries(Object.entries(COLUMNS).map(([name, field]) => [name, record[field]])),
    amount: record.Amount__c === null ? null : String(record.Amount__c),
  });
  return {
    config,
    object: CONTRACT_OBJECT,
    columns: COLUMNS,
    read: async () => (await readRecords(Object.values(COLUMNS))).map(toContract),
  };
}
