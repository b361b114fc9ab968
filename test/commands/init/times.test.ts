import { expect, test } from 'vitest';
import { fromFile, fromTopic, lines, uncommented } from './drafting.js';

const NOON = '2024-03-04T12:00';
const withPlace = (others) => lines({ lon: 13.405, lat: 52.52, ...others });

test.each([
  ['p.json', withPlace({ tst: 1709553600 }), NOON],
  ['p.json', withPlace({ time: 1709553600000 }), NOON],
  ['p.json', withPlace({ created_at: 1709553600000000 }), NOON],
  ['p.csv', 'lon,lat,timestamp\n13.4,52.5,1709553600000000000\n', NOON],
  ['p.csv', 'lon,lat,date\n13.4,52.5,45355.5\n', NOON],
  ['p.json', lines({ latitudeE7: 525200000, longitudeE7: 134050000, ts: 1709553600 }), NOON],
  ['p.json', lines({ last_updated: 1709553600, bikes: [{ lon: 13.4, lat: 52.5 }] }), NOON],
  ['p.csv', 'lon,lat,acq_date,acq_time\n13.4,52.5,2024-03-04,1342\n', '2024-03-04T13:42'],
  ['p.csv', 'lon,lat,acq_date,acq_time\n13.4,52.5,2024-03-04,42\n', '2024-03-04T00:42'],
  ['p.csv', 'lon,lat,CRASH DATE,CRASH TIME\n13.4,52.5,03/24/2024,2:39\n', '2024-03-24T02:39'],
  ['p.csv', 'lon,lat,Date,Time\n13.4,52.5,24/03/2024,12:39:10\n', '2024-03-24T12:39'],
  ['p.csv', 'lon,lat,date,time\n13.4,52.5,2024-03-25,1:42 PM\n', '2024-03-25T13:42'],
  ['p.json', withPlace({ start_date: '20240304', start_time: '08:00:00', timestamp: 1709553600 }), NOON],
])('the time offered for %s of %j works, and is offered as no mean', async (name, contents, minute) => {
  const { text, result } = await fromFile(name, contents);
  expect(text).not.toContain('mean');
  expect(text).toContain('retain: ');
  const { status } = await result(uncommented(text, 'slice'));
  expect(status).toMatchObject({ accepted: 1, time: { from: expect.stringContaining(minute) } });
});

test('a large number that is not named as a time is none', async () => {
  const { text } = await fromFile('p.json', withPlace({ population: 1409553600 }));
  expect(text).toContain('mean, field: population');
  expect(text).not.toContain('time:');
});

test.each([Math.floor(Date.now() / 1000), 1709553600])("a topic's time of %i is retained", async (tst) => {
  const { text, result } = await fromTopic({ lon: 13.405, lat: 52.52, tst });
  expect((await result(uncommented(text, 'retain'))).status).toMatchObject({ accepted: 1, rejected: 0 });
});
