export default {
  index: ({ x, y }) => [
    [x, y],
    [-x, y],
  ],
  dataAnalytics: {
    heaviest: { combine: 'max', ofRecord: ({ w }) => w },
    landings: { combine: 'sum', ofRecord: () => 1 },
  },
  tileAnalytics: { filled: { combine: 'sum', ofTile: ({ bins }) => bins.length } },
};
