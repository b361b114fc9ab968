// Prints `x<TAB>y<TAB>steps` for a grid of points: how long each takes to escape under z² - 0.8 + 0.156i.
const side = Number(process.argv[2] ?? 2048);
const MOST_STEPS = 100;

function stepsToEscape(x, y) {
  let steps = 0;
  for (let [re, im] = [x, y]; re * re + im * im <= 4 && steps < MOST_STEPS; steps++)
    [re, im] = [re * re - im * im - 0.8, 2 * re * im + 0.156];
  return steps;
}

const centres = Array.from({ length: side }, (_, step) => (4 * (step + 0.5)) / side - 2);
for (const y of centres)
  process.stdout.write(centres.map((x) => `${x}\t${y}\t${stepsToEscape(x, y)}\n`).join(''));
