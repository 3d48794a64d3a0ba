apiVersion: apps/v1
kind: Deployment
metadata:
  name: dossier-bridge-receiver
spec:
  selector:
    matchLabels: { app: dossier-bridge-receiver }
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  template:
    metadata:
      labels: { app: dossier-bridge-receiver }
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
            matchLabels: { app: dossier-bridge-receiver }
      containers:
        - name: receiver
          image: dossier-bridge
          args: [receiver]
          envFrom:
            - secretRef: { name: dossier-bridge }
            - secretRef: { name: dossier-bridge-sources }
          ports:
            - { name: webhooks, containerPort: 8080 }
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
          lifecycle:
            # Lets the load balancer stop sending before the port closes.
            preStop:
              exec: { command: [sleep, '5'] }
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
# Point your ingress at this service.
apiVersion: v1
kind: Service
metadata:
  name: dossier-bridge-receiver
spec:
  selector: { app: dossier-bridge-receiver }
  ports:
    - { name: webhooks, port: 8080, targetPort: webhooks }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: dossier-bridge-receiver
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: dossier-bridge-receiver }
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
  name: dossier-bridge-receiver
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: dossier-bridge-receiver }
