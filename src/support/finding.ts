/** The result of one of the checks that `doctor` makes. */
export interface Finding {
  /** A `problem` breaks the exactly-once guarantee or stops the work. A `warning` may be intended, as on a laptop. */
  level: 'ok' | 'warning' | 'problem';
  service: 'log' | 'store' | 'registry' | 'layers';
  /** Names the condition, for scripts. */
  check: string;
  message: string;
  /** What the user should change, or null if all is well. */
  advice: string | null;
}

/** Gathers the findings about one service. */
export class Findings {
  readonly all: Finding[] = [];

  constructor(private readonly service: Finding['service']) {}

  ok(check: string, message: string): void {
    this.all.push({ level: 'ok', service: this.service, check, message, advice: null });
  }

  warning(check: string, message: string, advice: string): void {
    this.all.push({ level: 'warning', service: this.service, check, message, advice });
  }

  problem(check: string, message: string, advice: string): void {
    this.all.push({ level: 'problem', service: this.service, check, message, advice });
  }

  /** Says that all is well with a condition, unless something else has been found about it. */
  otherwiseOk(check: string, message: string): void {
    if (!this.all.some((finding) => finding.check === check)) this.ok(check, message);
  }
}
