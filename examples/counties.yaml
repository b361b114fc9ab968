# tiletide build examples/counties.yaml node_modules/vega-datasets/data/zipcodes.csv
name: counties
description: Postal codes in each county. Outlines from the US Census Bureau, by way of us-atlas
x: longitude
y: latitude
zones: { file: ../node_modules/us-atlas/counties-10m.json, layer: counties, id: id }
