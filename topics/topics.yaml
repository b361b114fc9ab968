# The settings with which missing topics are created. A topic that exists is left as it is.
# On Kafka each also gets min.insync.replicas, and has unclean leader election turned off.

# A topic of points, when `publish` or `run` is the first to use it. It is kept for ever, so that it can be replayed.
points:
  partitions: 4
  config:
    cleanup.policy: delete
    retention.ms: -1
    retention.bytes: -1

# NAMESPACE.partials.GENERATION. Mergers trim it. No message is over 512 KiB.
partials:
  partitions: 8
  config:
    cleanup.policy: delete
    retention.ms: -1
    retention.bytes: -1
    segment.bytes: 67108864
    max.message.bytes: 1048576

# NAMESPACE.by-id.GENERATION, for a layer that keeps state by id. Trackers trim it. No message is over 512 KiB.
# It has as many partitions as the generation's partials.
by-id:
  partitions: 8
  config:
    cleanup.policy: delete
    retention.ms: -1
    retention.bytes: -1
    segment.bytes: 67108864
    max.message.bytes: 1048576

# NAMESPACE.zone-crossings, with the schema in zone-crossing.avsc.
zone-crossings:
  partitions: 4
  embeddedBytes: 67108864
  config:
    cleanup.policy: delete
    retention.ms: 604800000

# NAMESPACE.tile-changed, with the schema in tile-changed.avsc.
# The embedded log keeps only the newest 16 MiB, unless `tiletide topics limit` says otherwise.
tile-changed:
  partitions: 4
  embeddedBytes: 16777216
  config:
    cleanup.policy: delete
    retention.ms: 3600000
    segment.ms: 600000

# NAMESPACE.rejects, with the schema in reject.avsc.
rejects:
  partitions: 1
  config:
    cleanup.policy: delete
    retention.ms: 604800000
    max.message.bytes: 8388608
