# Servers hold no state, so there may be any number.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tiletide-server
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: tiletide
      app.kubernetes.io/component: server
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tiletide
        app.kubernetes.io/component: server
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '8080'
    spec:
      automountServiceAccountToken: false
      # A Service would otherwise set variables that start with TILETIDE_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: server
          image: tiletide
          args: [serve, --host, 0.0.0.0, --port, '8080']
          envFrom:
            - configMapRef: { name: tiletide }
            - secretRef: { name: tiletide, optional: true }
          ports:
            - { name: http, containerPort: 8080 }
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: scratch, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  name: tiletide
spec:
  selector:
    app.kubernetes.io/name: tiletide
    app.kubernetes.io/component: server
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tiletide-server
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: tiletide
      app.kubernetes.io/component: server
