import type { LengthUnit } from './limit-text.ts';
import type { ValueType } from './typed-value.ts';

/** What a target says of one of its fields. Values are converted and checked against it. */
export interface FieldSchema {
  /** `any` takes a value as it is; `items` is a list of child records. */
  type: ValueType | 'any' | 'file' | 'items';
  /** The target's own name for the type, for messages. */
  nativeType?: string;
  maxLength?: number;
  lengthUnit?: LengthUnit;
  /** Digits in all, and digits after the point. */
  precision?: number;
  scale?: number;
  /** Bounds of a number, as digits. */
  range?: readonly [min: string, max: string];
  /** Set when numbers are stored as binary floats of this width. */
  floatBits?: 32 | 64;
  allowedValues?: readonly string[];
  /** A new record needs a value here. */
  required?: boolean;
  readOnly?: boolean;
  /** As a key, `abc` and `ABC` name one record. */
  ignoresCase?: boolean;
  /** NUL characters are removed from text unless this is set. */
  holdsNul?: boolean;
  /** The fields of each child record, for `items`. */
  item?: ObjectSchema;
}

export interface ObjectSchema {
  fields: ReadonlyMap<string, FieldSchema>;
  /** Stands for every field not listed, where a target takes any name. */
  otherFields?: FieldSchema;
}
