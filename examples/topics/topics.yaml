name: topics
description: The top ten topics of each tile, in made-up messages
module: topics.js
x: lon
y: lat
levels: 0-8
bins: 1
