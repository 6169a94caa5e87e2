/** Whether objects and lists go more than `levels` deep. It looks no deeper, so no value can overflow the stack. */
export function nestsDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (levels === 0) return true;
  if (Array.isArray(value)) return value.some((member) => nestsDeeperThan(levels - 1, member));
  for (const key in value) if (nestsDeeperThan(levels - 1, value[key as keyof object])) return true;
  return false;
}
