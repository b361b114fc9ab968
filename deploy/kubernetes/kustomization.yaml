# A base. An overlay names the image and the servers, and supplies the Secret `tiletide`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - worker.yaml
  - server.yaml
configMapGenerator:
  - name: tiletide
    literals:
      - TILETIDE_KAFKA=kafka:9092
      - TILETIDE_KAFKA_REPLICAS=3
      - TILETIDE_CASSANDRA=cassandra:9042/tiletide
      - TILETIDE_CASSANDRA_REPLICAS=3
      - TILETIDE_LOG_FORMAT=json
