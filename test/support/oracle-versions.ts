/**
 * The records that count after a log of `{ event }` and `{ deleted: id }`, in which `rev` is the version if there is
 * one, and `cancelled` deletes. It shares no code with the product.
 */
export function presentAfter(log) {
  const records = new Map();
  for (const { event, deleted } of log) {
    const known = records.get(deleted ?? event.id);
    if (deleted !== undefined) {
      if (known) records.set(deleted, { ...known, cancelled: true });
    } else if (!known || event.rev === undefined || event.rev > known.rev) {
      records.set(event.id, event);
    }
  }
  return [...records.values()].filter(({ cancelled }) => !cancelled);
}
