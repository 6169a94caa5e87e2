import type { LaneAssignment } from "../speed/speed-layer.js";

export const ROLES = ["all", "api", "speed", "batch"] as const;
export type Role = (typeof ROLES)[number];

export function includes(role: Role, part: Exclude<Role, "all">): boolean {
  return role === "all" || role === part;
}

/** What this node should be doing just now. Two nodes that do the same waste work, and break nothing. */
export interface Duties extends LaneAssignment {
  /** Whether it is the one that refreshes. */
  readonly leadsBatch: boolean;
}

/** For a store that one process has to itself. */
export const EVERY_DUTY: Duties = { leadsBatch: true, writes: () => true };
