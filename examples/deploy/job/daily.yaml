apiVersion: apps/v1
kind: Deployment
metadata: {name: gfs-daily, namespace: gfs}
spec:
  # A second copy would be safe, and would only repeat the work.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: gfs-daily}
  template:
    metadata:
      labels: {app: gfs-daily}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsUser: 7700
        runAsGroup: 7700
        fsGroup: 7700
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: daily
          # Where you pushed the image.
          image: registry.example.com/gfskit:1
          command: [daily, "gfs:/events", --incremental, --every, 5m, --output, "gfs:/tables/events", --bad-records, "gfs:/tables/dead"]
          env:
            - name: GFS_MASTER
              value: gfs-master-0.gfs-master.gfs.svc:7700,gfs-master-1.gfs-master.gfs.svc:7700,gfs-master-2.gfs-master.gfs.svc:7700
            - {name: GFS_CREDENTIALS, value: /etc/gfs/daily.pem}
          # The job waits out an outage by itself, so it has no probes. After an error that needs
          # a person the pod is in CrashLoopBackOff, and `kubectl describe` shows the error.
          terminationMessagePolicy: FallbackToLogsOnError
          # The tasks run on the workers.
          resources:
            requests: {cpu: 50m, memory: 128Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            # The whole Secret: a subPath would never see a renewal.
            - {name: credentials, mountPath: /etc/gfs, readOnly: true}
      volumes:
        # A user's credentials, never the server's.
        - name: credentials
          secret: {secretName: gfs-daily, defaultMode: 288} # 0440
