import { DAY_MS } from './duration.js';

/** The clocks of a time zone. A wall time is the time that they show, in milliseconds since they showed 1970. */
export class TimeZone {
  private readonly format: Intl.DateTimeFormat;

  /** Throws for a name that is not in the time zone database. */
  constructor(name: string) {
    this.format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /** Returns how many milliseconds the clocks are ahead of UTC. */
  offsetAt(instant: number): number {
    const [, sign = '+', hours = '0', minutes = '0', seconds = '0'] =
      /GMT([+\u2212-])(\d\d):(\d\d)(?::(\d\d))?$/.exec(this.format.format(instant)) ?? [];
    return (sign === '+' ? 1000 : -1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
  }

  /**
   * Finds the instant at which the clocks first reach a wall time. That is the earlier instant if they show the
   * time twice, and the instant of the jump if they skip it.
   */
  instantOf(wall: number): number {
    const before = this.offsetAt(wall - DAY_MS);
    const after = this.offsetAt(wall + DAY_MS);
    for (const offset of [before, after]) if (this.offsetAt(wall - offset) === offset) return wall - offset;
    let early = wall - after;
    let late = wall - before;
    while (late - early > 1) {
      const middle = Math.floor((early + late) / 2);
      if (this.offsetAt(middle) === before) early = middle;
      else late = middle;
    }
    return late;
  }
}
