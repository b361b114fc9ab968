// The ten most talked-about topics in each tile, from lines of `longitude<TAB>latitude<TAB>message`.

/** A fixed list keeps every state small and exact. */
export const TOPICS = [
  ...['coffee', 'concert', 'election', 'festival', 'flood', 'football', 'harvest', 'market'],
  ...['museum', 'rain', 'snow', 'strike', 'surf', 'traffic'],
];

/** @typedef {{ lon: string, lat: string, topics: string[], length: number }} Message */
/** @typedef {{ messages: number, mentions: number[] }} Counts */

/** @type {import('tiletide/custom').TilingModule<Message, Counts>} */
export default {
  parse(bytes) {
    const [lon, lat, ...rest] = bytes.toString().split('\t');
    if (rest.length === 0) throw new Error('expected a longitude, a latitude and a message');
    const text = rest.join(' ').toLowerCase();
    const words = new Set(text.match(/\p{L}+/gu));
    const topics = TOPICS.filter((topic) => words.has(topic));
    return topics.length > 0 ? { lon, lat, topics, length: text.length } : undefined;
  },

  aggregate: {
    schema: {
      type: 'record',
      name: 'Counts',
      fields: [
        { name: 'messages', type: 'long' },
        { name: 'mentions', type: { type: 'array', items: 'long' } },
      ],
    },
    outputs: ['messages'],
    empty: () => ({ messages: 0, mentions: TOPICS.map(() => 0) }),
    add(counts, { topics }) {
      counts.messages++;
      for (const topic of topics) counts.mentions[TOPICS.indexOf(topic)]++;
      return counts;
    },
    merge: (a, b) => ({
      messages: a.messages + b.messages,
      mentions: a.mentions.map((count, topic) => count + b.mentions[topic]),
    }),
    finish: ({ messages }) => ({ messages }),
    words: ({ mentions }) =>
      TOPICS.map((text, topic) => ({ text, count: mentions[topic] }))
        .filter(({ count }) => count > 0)
        .sort((a, b) => b.count - a.count)
        .slice(0, 10),
  },

  dataAnalytics: { longestMessage: { combine: 'max', ofRecord: ({ length }) => length } },
  tileAnalytics: { busiestTile: { combine: 'max', ofTile: ({ bins }) => bins[0].outputs.messages } },
};
