import { entryOf } from '../../support/arrays.js';
import { quote, TiletideError } from '../../support/errors.js';

const AVRO_NAME = /^[A-Za-z_]\w*$/;
const SCALARS: Partial<Record<string, string>> = { boolean: 'boolean', number: 'double', string: 'string' };

/**
 * The kinds of JSON value seen at one path in the records. A shape only ever widens, and every field may be null, so
 * each schema made from it can read the records written with the earlier schemas.
 */
export class InferredShape {
  private readonly scalars = new Set<string>();
  private items?: InferredShape;
  private fields?: Map<string, InferredShape>;

  include(value: unknown): void {
    const scalar = SCALARS[typeof value];
    if (scalar) {
      this.scalars.add(scalar);
    } else if (Array.isArray(value)) {
      this.items ??= new InferredShape();
      for (const item of value) this.items.include(item);
    } else if (value) {
      this.fields ??= new Map();
      for (const [name, field] of Object.entries(value)) {
        entryOf(this.fields, name, () => shapeOfField(name)).include(field);
      }
    }
  }

  /** Returns the Avro record schema of the objects seen at this path. */
  recordSchema(name: string): object {
    const fields = [...(this.fields ?? [])].map(([field, shape]) => ({
      name: field,
      type: shape.union(`${name}.${field}`),
      default: null,
    }));
    return { type: 'record', name, fields };
  }

  private union(name: string): unknown[] {
    return [
      'null',
      ...this.scalars,
      ...(this.items ? [{ type: 'array', items: this.items.union(`${name}.item`) }] : []),
      ...(this.fields ? [this.recordSchema(`${name}.Record`)] : []),
    ];
  }
}

function shapeOfField(name: string): InferredShape {
  if (AVRO_NAME.test(name)) return new InferredShape();
  throw new TiletideError(
    `${quote(name)} cannot name an Avro field, which takes letters, digits and _; rename it, or publish as JSON`,
  );
}
