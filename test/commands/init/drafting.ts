// Drafts a layer, and then builds or runs the draft as it was written.
import { expect } from 'vitest';
import { parse } from 'yaml';
import { CAUGHT_UP, fileWith, open, recordingLogger } from '../../support/helpers.js';
import { placesIn } from '../../support/places.js';

export const BERLIN = [13.405, 52.52];
export const SANTIAGO = [-70.66, -33.45];

export const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** Uncomments the offered line that holds some text, in place of any line with the same key. */
export function uncommented(text, part) {
  const [line, key] = text
    .split('\n')
    .map((each) => /^# ((\w+): .*)/.exec(each)?.slice(1))
    .find((offer) => offer?.[0].includes(part));
  return text.replace(new RegExp(`^${key}: .*\n`, 'm'), '').replace(`# ${line}`, () => line);
}

async function drafted(source, prepare, run) {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  await prepare(tiletide);
  const { text, trial } = await tiletide.init(source, { name: 'p' });
  const warnings = [...logger.lines];
  /** Only the levels are changed, to one whose bins show where the points are. */
  async function result(edited = text) {
    await run(tiletide, fileWith('p.yaml', edited.replace(/^levels: .*/m, 'levels: 22')));
    return { status: await tiletide.status('p'), places: await placesIn(tiletide, 'p') };
  }
  return { text, layer: parse(text), trial, warnings, result };
}

export function fromPath(path) {
  return drafted(
    { files: [path] },
    () => {},
    (tiletide, layer) => tiletide.build(layer, [path]),
  );
}

export const fromFile = (name, contents) => fromPath(fileWith(name, contents));

export function fromTopic(...messages) {
  return drafted(
    { topic: 'p' },
    (tiletide) =>
      tiletide.publishFiles('p', [fileWith('p.txt', lines(...messages))], { as: 'text', partitions: 1 }),
    (tiletide, layer) => tiletide.run([layer], CAUGHT_UP),
  );
}

/** Checks the places from west to east, to about ten metres. */
export function expectPlaces({ places }, expected) {
  expect(places.map((place) => place.slice(0, 2))).toEqual(
    expected.map((place) => place.map((degrees) => expect.closeTo(degrees, 3.7))),
  );
}
