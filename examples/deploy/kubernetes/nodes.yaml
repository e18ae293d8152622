apiVersion: v1
kind: Service
metadata: {name: gfs-node, namespace: gfs}
spec:
  clusterIP: None
  # A chunkserver stays reachable while the worker in its pod is not ready.
  publishNotReadyAddresses: true
  selector: {app: gfs-node}
  ports:
    - {name: rpc, port: 7701}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: gfs-node, namespace: gfs}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: gfs-node}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: gfs-node, namespace: gfs}
spec:
  serviceName: gfs-node
  replicas: 3
  podManagementPolicy: Parallel
  minReadySeconds: 30
  selector:
    matchLabels: {app: gfs-node}
  template:
    metadata:
      labels: {app: gfs-node}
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
                matchLabels: {app: gfs-node}
      initContainers:
        # Anyone may write in an emptyDir, and a worker refuses a directory that its tasks could replace.
        - name: protect-scratch
          image: gfskit
          command: [chmod, +t, /srv/gfs]
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /srv/gfs}
      containers:
        - name: chunkserver
          image: gfskit
          command: [gfs, chunkserver]
          env:
            - name: POD
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: GFS_HOST
              valueFrom:
                fieldRef: {fieldPath: spec.nodeName}
            - name: GFS_MASTER
              value: gfs-master-0.gfs-master.gfs.svc:7700,gfs-master-1.gfs-master.gfs.svc:7700,gfs-master-2.gfs-master.gfs.svc:7700
            - {name: GFS_LISTEN, value: ":7701"}
            - {name: GFS_ADVERTISE, value: "$(POD).gfs-node.gfs.svc:7701"}
            - {name: GFS_HTTP, value: ":7781"}
            - {name: GFS_CREDENTIALS, value: /etc/gfs/server.pem}
            - {name: GFS_DIR, value: /srv/gfs/chunkserver}
          ports:
            - {containerPort: 7701}
            - {containerPort: 7781}
          readinessProbe:
            httpGet: {scheme: HTTPS, port: 7781, path: /readyz}
            periodSeconds: 2
          livenessProbe:
            httpGet: {scheme: HTTPS, port: 7781, path: /healthz}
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
        - name: worker
          image: gfskit
          command: [gfs, worker]
          env:
            - name: POD
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: GFS_HOST
              valueFrom:
                fieldRef: {fieldPath: spec.nodeName}
            - name: GFS_MASTER
              value: gfs-master-0.gfs-master.gfs.svc:7700,gfs-master-1.gfs-master.gfs.svc:7700,gfs-master-2.gfs-master.gfs.svc:7700
            - {name: GFS_LISTEN, value: ":7702"}
            - {name: GFS_ADVERTISE, value: "$(POD).gfs-node.gfs.svc:7702"}
            - {name: GFS_HTTP, value: ":7782"}
            - {name: GFS_CREDENTIALS, value: /etc/gfs/server.pem}
            - {name: GFS_DIR, value: /srv/gfs/worker}
            - {name: GFS_TASK_USER, value: gfs-task}
            - {name: GFS_SLOTS, value: "2"}
          ports:
            - {containerPort: 7702}
            - {containerPort: 7782}
          readinessProbe:
            httpGet: {scheme: HTTPS, port: 7782, path: /readyz}
            periodSeconds: 2
          livenessProbe:
            httpGet: {scheme: HTTPS, port: 7782, path: /healthz}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            # Root, with only what it takes to run tasks as another account and clean up after them.
            runAsUser: 0
            capabilities:
              drop: [ALL]
              add: [SETUID, SETGID, CHOWN, FOWNER, DAC_OVERRIDE, KILL]
          volumeMounts:
            # The whole Secret: a subPath would never see a renewal.
            - {name: credentials, mountPath: /etc/gfs, readOnly: true}
            - {name: scratch, mountPath: /srv/gfs}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: credentials
          secret: {secretName: gfs-server, defaultMode: 288} # 0440
        - {name: scratch, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 100Gi}
