import { expect, onTestFinished, test, vi } from 'vitest';
import { LayerEvents } from '../../../src/apps/live/layer-events.js';

test('a change of view after closing opens no stream', () => {
  const streams = new Set();
  class Stream extends EventTarget {
    constructor() {
      super();
      streams.add(this);
    }
    close() {
      streams.delete(this);
    }
  }
  vi.stubGlobal('document', new EventTarget()).stubGlobal('EventSource', Stream);
  onTestFinished(() => void vi.unstubAllGlobals());
  const events = new LayerEvents('/layers/p', undefined, {});
  events.follow({ zoom: 0 });
  expect(streams.size).toBe(1);
  events.close();
  events.follow({ zoom: 0, time: 'last:1m' });
  expect(streams.size).toBe(0);
});
