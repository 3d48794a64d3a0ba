apiVersion: apps/v1
kind: Deployment
metadata:
  name: dossier-bridge-worker
spec:
  selector:
    matchLabels: { app: dossier-bridge-worker }
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  template:
    metadata:
      labels: { app: dossier-bridge-worker }
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '8081'
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: dossier-bridge-worker }
      containers:
        - name: worker
          image: dossier-bridge
          args: [worker]
          envFrom:
            - secretRef: { name: dossier-bridge }
            - secretRef: { name: dossier-bridge-sources }
            - secretRef: { name: dossier-bridge-workers }
          ports:
            - { name: admin, containerPort: 8081 }
          # Generous, because a start may have to migrate the store.
          startupProbe:
            httpGet: { path: /healthz, port: admin }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: admin }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: mappings, mountPath: /mappings, readOnly: true }
      volumes:
        - name: mappings
          configMap: { name: dossier-bridge-mappings }
---
# The console and the admin API. Keep them off the public ingress.
apiVersion: v1
kind: Service
metadata:
  name: dossier-bridge-worker
spec:
  selector: { app: dossier-bridge-worker }
  ports:
    - { name: admin, port: 8081, targetPort: admin }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: dossier-bridge-worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: dossier-bridge-worker }
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 80 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: dossier-bridge-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: dossier-bridge-worker }
