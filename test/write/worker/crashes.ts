// Drives the real roles one turn at a time, and lets them die at any write.
export const NEVER = new AbortController().signal;
/** A role that is told to finish from the start handles what is there, and returns. */
export const ONE_TURN = { finish: AbortSignal.abort(), abort: NEVER };
export const NO_GROUP = { reportPosition() {} };

export class Crash extends Error {}

/** Services whose every write goes through `around(write, method)`. */
export function intercepted(services, around) {
  const wrap = (port, methods) =>
    new Proxy(port, {
      get(target, name) {
        if (typeof target[name] !== 'function') return target[name];
        return (...args) =>
          methods.includes(name) ? around(() => target[name](...args), name) : target[name](...args);
      },
    });
  return {
    ...services,
    log: wrap(services.log, ['append', 'trim']),
    store: wrap(services.store, ['writeTiles', 'swapDocument', 'putDocument']),
  };
}

/** `crashing` runs a role, which dies within some writes. The write that it dies at may land, or be left in `late`. */
export function crashesOf(services, random) {
  const late = [];
  let count = 0;
  async function crashing(role, writes) {
    let left = Math.floor(random() * writes);
    const dying = intercepted(services, async (write) => {
      if (left-- > 0) return write();
      if (random() < 0.3) await write();
      else if (random() < 0.5) late.push(write);
      throw new Crash();
    });
    await role(dying).catch((error) => {
      if (!(error instanceof Crash)) throw error;
      count++;
    });
  }
  return { crashing, late, crashes: () => count };
}
