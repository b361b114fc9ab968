// Describes the parameters of routes, and parses the values that a schema cannot check.
import type { FastifyRequest } from 'fastify';
import type { Projection } from '../../core/pyramid/grid.js';
import { parseBbox } from '../../model/layer/bbox.js';
import { quote, UsageError } from '../../support/errors.js';

export interface LayerRequest<Query = unknown> {
  Params: { name: string };
  Querystring: Query;
}

export const NAME_PARAMETER = { name: textParameter("The layer's name") };

/** The schema of a route whose only path parameter is the layer's name. */
export const LAYER_PARAMS = objectOf(NAME_PARAMETER);

export function textParameter(description: string): object {
  return { type: 'string', description };
}

export function objectOf(properties: object): object {
  return { type: 'object', properties };
}

/** Parses an optional parameter. Throws a `UsageError` if the parameter is given but invalid. */
export function parsed<T>(
  name: string,
  text: string | undefined,
  parse: (text: string) => T | undefined,
  expected: string,
): T | undefined {
  const value = text === undefined ? undefined : parse(text);
  if (text !== undefined && value === undefined)
    throw new UsageError(`${name} is ${quote(text)}; expected ${expected}`);
  return value;
}

/** Gives the address by which the client has reached this server, for the links in an answer. */
export function originOf({ headers, host }: FastifyRequest): string {
  return `${headers['x-forwarded-proto'] === 'https' ? 'https' : 'http'}://${host}`;
}

/** Parses the parameter `point`, which is in degrees unless the projection is linear. */
export function parsedPoint(text: string | undefined, { type }: Projection): [number, number] | undefined {
  const isLinear = type === 'linear';
  function parse(given: string): [number, number] | undefined {
    const box = parseBbox(`${given},${given}`);
    return box && (isLinear || (Math.abs(box[0]) <= 180 && Math.abs(box[1]) <= 90))
      ? [box[0], box[1]]
      : undefined;
  }
  return parsed('point', text, parse, isLinear ? 'X,Y' : 'LON,LAT in degrees');
}
