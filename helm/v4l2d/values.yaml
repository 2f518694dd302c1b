# A rig lives on the replica that made it, and is lost with that pod.
replicaCount: 1

image:
  # Build it from the Dockerfile, and push it where the cluster can pull it.
  repository: v4l2d
  # Default: the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

nameOverride: ''
fullnameOverride: ''
clusterDomain: cluster.local

# The rig "default" of each replica: the keys of a rig file, or its text (--set-file rig=rig.yaml). Empty is one webcam.
rig:

# More profiles by name, each as keys or as text.
profiles: {}

# A volume that is mounted read-only at /footage. Rigs name its files as /footage/NAME.
footage:
  enabled: false
  # Any volume source, such as { persistentVolumeClaim: { claimName: clips } }.
  volume: {}

logLevel: info

# The server's --max-* flags, such as { rigs: 100, rigMemory: 256Mi }.
limits: {}

# Of the memory limit, buffers may take a half (or limits.memory), and cached pictures an eighth.
resources:
  requests:
    cpu: 250m
    memory: 1Gi
  limits:
    memory: 1Gi

# How long a pod goes on serving after SIGTERM, while Services stop sending to it. The grace period is 10 s longer.
shutdownDelaySeconds: 5

service:
  type: ClusterIP
  port: 50051
  httpPort: 8080
  # Of both Services. The default gives them each family that the cluster has.
  ipFamilyPolicy: PreferDualStack
  # Such as [IPv6, IPv4]. Empty is the cluster's own order.
  ipFamilies: []
  # More host names for the web page, such as an Ingress's. The Service's own names and any address always work.
  allowedHosts: []
  annotations: {}

auth:
  enabled: false
  existingSecret: ''
  labTokenKey: lab-token
  # Empty if there is only a lab token.
  deviceTokenKey: device-token

tls:
  enabled: false
  # With tls.crt, tls.key and ca.crt, as cert-manager writes them.
  existingSecret: ''
  # Requires client certificates from ca.crt.
  mutual: false
  # With mutual: the tls.crt and tls.key of the chart's own clients, and of Prometheus.
  clientSecret: ''

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

networkPolicy:
  enabled: false
  # The peers that may connect, besides the release's own pods.
  from:
    - podSelector: {}
  # More peers for the HTTP port alone, such as Prometheus.
  httpFrom: []

hpa:
  enabled: false
  minReplicas: 1
  maxReplicas: 4
  # Percent of the CPU request.
  cpu: 200
  # Scaling down destroys the rigs and handles of the last pods.
  scaleDown: false

podDisruptionBudget:
  enabled: false
  maxUnavailable: 1

# A load test, which runs once for each install or upgrade.
load:
  enabled: false
  pods: 2
  # The arguments of `v4l2d load` in each pod.
  args: [--profile, webcam, --streams, '4', --size, 640x480, --fps, '30', --duration, 30s]
  deadlineSeconds: 1800
  resources:
    requests:
      cpu: 500m
      memory: 256Mi
    limits:
      memory: 1Gi

test:
  resources:
    requests:
      cpu: 50m
      memory: 128Mi
    limits:
      memory: 256Mi

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

extraEnv: []
podAnnotations: {}
podLabels: {}
priorityClassName: ''
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []
