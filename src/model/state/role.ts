import { type Definition, idSettingsOf } from '../layer/definition.js';

/** A worker's roles, in the order in which data passes through them. */
export const ROLES = ['binner', 'tracker', 'merger', 'metadata'] as const;

export type Role = (typeof ROLES)[number];

/** Only a layer that keeps state by id has trackers. */
export function rolesOf(definition: Definition): Role[] {
  return ROLES.filter((role) => role !== 'tracker' || idSettingsOf(definition));
}
