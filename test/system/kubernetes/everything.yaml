# Values with every option on. The Secrets are made by release.js.
replicaCount: 3
rig:
  devices:
    - { profile: doorbell, source: { file: /footage/clip.y4m } }
    - { profile: as-text }
profiles:
  doorbell: { extends: minimal, card: 'Door: "bell" {{ x }}' }
  as-text: "\uFEFF# A comment\r\nextends: minimal\r\ncard: Text\r\n"
footage: { enabled: true, volume: { persistentVolumeClaim: { claimName: clips } } }
limits: { rigs: 2000000, rigMemory: 0.25Gi }
resources: { limits: { memory: 2Gi } }
shutdownDelaySeconds: 4
service: { port: 443, annotations: { team: video } }
auth: { enabled: true, existingSecret: tokens }
tls: { enabled: true, existingSecret: server, mutual: true, clientSecret: client }
serviceMonitor: { enabled: true, labels: { release: prometheus } }
networkPolicy: { enabled: true, httpFrom: [{ namespaceSelector: { matchLabels: { name: monitoring } } }] }
hpa: { enabled: true }
podDisruptionBudget: { enabled: true }
load:
  enabled: true
  args: [--profile, webcam, --streams, 2, --size, 640x480, --duration, 1s]
imagePullSecrets: [{ name: registry }]
extraEnv: [{ name: V4L2D_KEEPALIVE, value: 30s }]
podAnnotations: { note: kept }
podLabels: { team: video }
priorityClassName: system-cluster-critical
nodeSelector: { kubernetes.io/os: linux }
tolerations: [{ key: tests, operator: Exists }]
affinity:
  podAntiAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - {
          weight: 1,
          podAffinityTerm: { topologyKey: kubernetes.io/hostname, labelSelector: { matchLabels: { team: video } } },
        }
topologySpreadConstraints:
  - {
      maxSkew: 1,
      topologyKey: zone,
      whenUnsatisfiable: ScheduleAnyway,
      labelSelector: { matchLabels: { team: video } },
    }
