# Local servers for development and tests, reachable from this machine only.
name: tiletide

services:
  kafka:
    image: apache/kafka:4.2.0
    ports: ['127.0.0.1:${KAFKA_PORT:-9092}:9092']
    volumes: ['kafka:/var/lib/kafka/data']
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:9094,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:${KAFKA_PORT:-9092},INTERNAL://localhost:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false'
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS: 3000
    healthcheck:
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server localhost:9094 --list
      interval: 5s
      timeout: 20s
      retries: 40

  cassandra:
    image: cassandra:5.0
    ports: ['127.0.0.1:${CASSANDRA_PORT:-9042}:9042']
    volumes: ['cassandra:/var/lib/cassandra']
    environment:
      MAX_HEAP_SIZE: 2G
      HEAP_NEWSIZE: 400M
      CASSANDRA_BROADCAST_RPC_ADDRESS: 127.0.0.1
    healthcheck:
      test: cqlsh -e 'SELECT now() FROM system.local'
      interval: 5s
      timeout: 20s
      retries: 60

  registry:
    image: apicurio/apicurio-registry-mem:2.3.1.Final
    ports: ['127.0.0.1:${REGISTRY_PORT:-8081}:8080']
    healthcheck:
      test: curl --fail --silent http://localhost:8080/health/ready
      interval: 5s
      retries: 40

volumes:
  kafka:
  cassandra:
