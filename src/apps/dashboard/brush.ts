/** A span of the timeline's steps, from `first` inclusive to `end` exclusive. */
export interface BrushedSpan {
  first: number;
  end: number;
}

interface Brushed {
  steps(): number;
  selection(): BrushedSpan | undefined;
  select(selection: BrushedSpan): void;
}

/** Moves a span by `distance` steps, stopping at either end of the timeline. */
export function moved({ first, end }: BrushedSpan, distance: number, steps: number): BrushedSpan {
  const by = Math.max(-first, Math.min(steps - end, distance));
  return { first: first + by, end: end + by };
}

/**
 * Lets the user select steps on a track. A drag makes a new selection, or moves the selection that it starts in. The
 * arrow keys move the selection too, or only its end with Shift.
 */
export function addBrush(track: HTMLElement, brushed: Brushed): void {
  const stepAt = ({ clientX }: PointerEvent): number => {
    const { left, width } = track.getBoundingClientRect();
    return Math.max(
      0,
      Math.min(brushed.steps() - 1, Math.floor(((clientX - left) / width) * brushed.steps())),
    );
  };
  let drag: ((step: number) => BrushedSpan) | undefined;
  track.addEventListener('pointerdown', (down) => {
    if (brushed.steps() === 0) return;
    const start = stepAt(down);
    const held = brushed.selection();
    const isGrabbed =
      held && start >= held.first && start < held.end && held.end - held.first < brushed.steps();
    drag = (step): BrushedSpan =>
      isGrabbed
        ? moved(held, step - start, brushed.steps())
        : { first: Math.min(start, step), end: Math.max(start, step) + 1 };
    track.setPointerCapture(down.pointerId);
    brushed.select(drag(start));
  });
  track.addEventListener('pointermove', (move) => drag && brushed.select(drag(stepAt(move))));
  track.addEventListener('lostpointercapture', () => (drag = undefined));
  track.addEventListener('keydown', (event) => {
    const distance = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const steps = brushed.steps();
    const held = brushed.selection();
    if (distance === undefined || steps === 0) return;
    event.preventDefault();
    if (!held) brushed.select({ first: 0, end: 1 });
    else if (!event.shiftKey) brushed.select(moved(held, distance, steps));
    else brushed.select({ ...held, end: Math.max(held.first + 1, Math.min(steps, held.end + distance)) });
  });
}
