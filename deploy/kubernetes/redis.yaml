apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: entrowatch-redis
spec:
  serviceName: entrowatch-redis
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: entrowatch-redis}
  template:
    metadata:
      labels: {app.kubernetes.io/name: entrowatch-redis}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: redis
          image: redis:7.4-alpine
          args:
            - redis-server
            - --appendonly
            - "yes"
            - --appendfsync
            - always
            - --save
            - ""
            # Half of the memory limit: rewriting the append-only file forks the process.
            - --maxmemory
            - 2gb
            - --maxmemory-policy
            - noeviction
            - --requirepass
            - $(REDISCLI_AUTH)
          env:
            - name: REDISCLI_AUTH
              valueFrom:
                secretKeyRef: {name: entrowatch, key: REDIS_PASSWORD}
          ports:
            - {name: redis, containerPort: 6379}
          # While it loads its data, Redis is alive and answers with an error.
          readinessProbe:
            exec: {command: [sh, -c, redis-cli ping | grep -q PONG]}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            tcpSocket: {port: redis}
            failureThreshold: 6
          resources:
            requests: {cpu: 250m, memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: entrowatch-redis
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: entrowatch-redis}
  ports:
    - {name: redis, port: 6379, targetPort: redis}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: entrowatch-redis
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: entrowatch-redis}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: entrowatch}
      ports:
        - {port: 6379}
