// The fields that an expression makes from others. Within its own expression, a field's name is the record's column.
import {
  declaredField,
  type Field,
  type Fields,
  isConstant,
  type ScalarType,
  scalarTypeOf,
} from '../fields/field.js';
import { typeOfExpression } from './condition.js';
import { namesIn, parseExpression } from './syntax.js';

const TYPES = { number: 'double', text: 'string', boolean: 'boolean' } as const;

/** A field as it is written, whose type may be left out. */
export type WrittenField = Omit<Field, 'type'> & Partial<Pick<Field, 'type'>>;

/** Lists the columns that some names are made from. Throws if an expression is wrong, or depends on itself. */
export function columnsBehind(names: readonly string[], fields: Fields | undefined): string[] {
  const columns = new Set<string>();
  const done = new Set<string>();
  function visit(name: string, chain: string[]): void {
    if (chain.includes(name)) throw new Error([...chain, name].join(' needs '));
    if (done.has(name)) return;
    const field = declaredField(fields, name);
    if (field?.expr !== undefined)
      for (const used of namesIn(parseExpression(field.expr)))
        if (used === name) columns.add(name);
        else visit(used, [...chain, name]);
    else if (!field || !isConstant(field)) columns.add(field?.from ?? name);
    done.add(name);
  }
  for (const name of names) visit(name, []);
  return [...columns];
}

/** Fills in the types that are left out. A computed field has its expression's, or is a date if it is among `times`. */
export function withTypes(written: Readonly<Record<string, WrittenField>>, times: readonly string[]): Fields {
  const typed = new Map<string, Field | undefined>();
  function typeOf(name: string): ScalarType | undefined {
    const field = Object.hasOwn(written, name) ? fieldOf(name) : undefined;
    return field && scalarTypeOf(field);
  }
  function inferred(name: string, expr: string): Field['type'] {
    try {
      const type = typeOfExpression(parseExpression(expr), typeOf);
      return times.includes(name) && type !== 'number' ? 'date' : TYPES[type ?? 'number'];
    } catch {
      // The mistake is reported with the layer's conflicts.
      return 'double';
    }
  }
  function fieldOf(name: string): Field | undefined {
    if (typed.has(name)) return typed.get(name);
    const { type, ...rest } = written[name];
    // While a field's type is being worked out, its own name has none.
    typed.set(name, undefined);
    typed.set(name, {
      type: type ?? (rest.expr === undefined ? 'double' : inferred(name, rest.expr)),
      ...rest,
    });
    return typed.get(name);
  }
  return Object.fromEntries(Object.keys(written).map((name) => [name, fieldOf(name)]));
}
