/** A worker's roles, in the order in which data passes through them. */
export const ROLES = ['binner', 'merger', 'metadata'] as const;

export type Role = (typeof ROLES)[number];
