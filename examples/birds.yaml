# tiletide build examples/birds.yaml node_modules/vega-datasets/data/bird-migration.csv
name: birds
description: Daily places of migrating species, from vega-datasets
x: lon
y: lat
levels: 0-5
bins: 64
time: { field: date, slice: 1d }
