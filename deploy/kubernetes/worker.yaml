# Workers run every layer of the catalog. More of them help up to the number of a layer's partitions.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tiletide-worker
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: tiletide
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tiletide
        app.kubernetes.io/component: worker
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '9090'
    spec:
      automountServiceAccountToken: false
      # A Service would otherwise set variables that start with TILETIDE_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: tiletide
          args: [run, --host, 0.0.0.0, --metrics-port, '9090']
          envFrom:
            - configMapRef: { name: tiletide }
            - secretRef: { name: tiletide, optional: true }
          ports:
            - { name: http, containerPort: 9090 }
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: '1', memory: 1Gi }
            limits: { memory: 1536Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: scratch, emptyDir: {} }
