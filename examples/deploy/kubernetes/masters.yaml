apiVersion: v1
kind: Service
metadata: {name: gfs-master, namespace: gfs}
spec:
  clusterIP: None
  # A master is ready once there is a leader, and to elect one they have to find each other.
  publishNotReadyAddresses: true
  selector: {app: gfs-master}
  ports:
    - {name: rpc, port: 7700}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: gfs-master, namespace: gfs}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: gfs-master}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: gfs-master, namespace: gfs}
spec:
  serviceName: gfs-master
  replicas: 3
  # For the same reason, the first cannot be ready before the others start.
  podManagementPolicy: Parallel
  minReadySeconds: 10
  selector:
    matchLabels: {app: gfs-master}
  template:
    metadata:
      labels: {app: gfs-master}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsUser: 7700
        runAsGroup: 7700
        fsGroup: 7700
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app: gfs-master}
      containers:
        - name: master
          image: gfskit
          command: [gfs, master]
          env:
            - name: POD
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: GFS_PEERS
              value: gfs-master-0.gfs-master.gfs.svc:7700,gfs-master-1.gfs-master.gfs.svc:7700,gfs-master-2.gfs-master.gfs.svc:7700
            - {name: GFS_LISTEN, value: ":7700"}
            - {name: GFS_ADVERTISE, value: "$(POD).gfs-master.gfs.svc:7700"}
            - {name: GFS_HTTP, value: ":7780"}
            - {name: GFS_CREDENTIALS, value: /etc/gfs/server.pem}
            - {name: GFS_DIR, value: /srv/gfs/master}
          ports:
            - {containerPort: 7700}
            - {containerPort: 7780}
          readinessProbe:
            httpGet: {scheme: HTTPS, port: 7780, path: /readyz}
            periodSeconds: 2
          livenessProbe:
            httpGet: {scheme: HTTPS, port: 7780, path: /healthz}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: 500m, memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            # The whole Secret: a subPath would never see a renewal.
            - {name: credentials, mountPath: /etc/gfs, readOnly: true}
            - {name: data, mountPath: /srv/gfs}
      volumes:
        - name: credentials
          secret: {secretName: gfs-server, defaultMode: 288} # 0440
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
