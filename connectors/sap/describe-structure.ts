import type { FieldSchema, ObjectSchema } from '../../src/values/field-schema.ts';
import { codecFor } from './codecs.ts';
import type { Dialect, Property, Structure } from './model.ts';

const described = new WeakMap<Structure, ObjectSchema>();

export function describeStructure(structure: Structure, dialect: Dialect): ObjectSchema {
  const known = described.get(structure);
  if (known) return known;
  // Navigation leads in circles, so the schema is listed before it is filled.
  const fields = new Map<string, FieldSchema>();
  const schema = { fields };
  described.set(structure, schema);
  for (const [name, property] of structure.properties) {
    fields.set(name, { ...describeProperty(property, dialect), nativeType: property.type });
  }
  return schema;
}

// `required` is never set: ABAP declares most fields not nullable, and fills them by itself.
function describeProperty(property: Property, dialect: Dialect): FieldSchema {
  const { children, creatable, updatable } = property;
  if (children) return { type: 'items', item: describeStructure(children.structure, dialect) };
  return { ...codecFor(property, dialect).field, readOnly: !creatable && !updatable };
}
