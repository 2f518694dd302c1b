{{- $name := include "v4l2d.fullname" . -}}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  labels: {{- include "v4l2d.labels" . | nindent 4 }}
spec:
  {{- if not .Values.hpa.enabled }}
  replicas: {{ .Values.replicaCount }}
  {{- end }}
  serviceName: {{ $name }}-pods
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "v4l2d.serverLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "v4l2d.serverLabels" . | nindent 8 }}
        {{- with .Values.podLabels }}{{ toYaml . | nindent 8 }}{{ end }}
      annotations:
        checksum/config: {{ list .Values.rig .Values.profiles | toJson | sha256sum | quote }}
        {{- with .Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      {{- include "v4l2d.pod" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ add .Values.shutdownDelaySeconds 10 }}
      {{- range $key := list "affinity" "topologySpreadConstraints" }}
      {{- with get $.Values $key }}
      {{ $key }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      containers:
        - name: v4l2d
          {{- include "v4l2d.container" . | nindent 10 }}
          args: [serve, /etc/v4l2d/rig.yaml]
          env:
            - name: V4L2D_INSTANCE
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - { name: V4L2D_ADVERTISE, value: "$(V4L2D_INSTANCE).{{ include "v4l2d.podDomain" . }}:50051" }
            {{- /* Every address of both families, or of IPv4 on a node without IPv6. */}}
            - { name: V4L2D_LISTEN, value: "[::]:50051" }
            - { name: V4L2D_HEALTH, value: "[::]:50052" }
            - { name: V4L2D_HTTP, value: "[::]:8080" }
            - { name: V4L2D_ALLOW_HOST, value: {{ include "v4l2d.allowedHosts" . | quote }} }
            - { name: V4L2D_LOG_LEVEL, value: {{ .Values.logLevel }} }
            - { name: V4L2D_SHUTDOWN_DELAY, value: {{ .Values.shutdownDelaySeconds }}s }
            {{- include "v4l2d.limitEnv" . | nindent 12 }}
            {{- if .Values.profiles }}
            - { name: V4L2D_PROFILES, value: /etc/v4l2d/profiles }
            {{- end }}
            {{- if .Values.footage.enabled }}
            - { name: V4L2D_ALLOW_FOLDER, value: /footage }
            {{- end }}
            {{- if .Values.auth.enabled }}
            {{- range $variable, $key := dict "V4L2D_LAB_TOKEN" .Values.auth.labTokenKey "V4L2D_DEVICE_TOKEN" .Values.auth.deviceTokenKey }}
            {{- if $key }}
            - name: {{ $variable }}
              valueFrom:
                secretKeyRef: { name: {{ $.Values.auth.existingSecret | quote }}, key: {{ $key | quote }} }
            {{- end }}
            {{- end }}
            {{- end }}
            {{- if .Values.tls.enabled }}
            - { name: V4L2D_SERVER_CERT, value: /run/v4l2d/server/tls.crt }
            - { name: V4L2D_SERVER_KEY, value: /run/v4l2d/server/tls.key }
            {{- end }}
            {{- if .Values.tls.mutual }}
            - { name: V4L2D_CLIENT_CA, value: /run/v4l2d/server/ca.crt }
            {{- end }}
            {{- /* So that `kubectl exec POD -- v4l2d ...` reaches this very server. */}}
            - { name: V4L2D_SERVER, value: "$(V4L2D_ADVERTISE)" }
            {{- include "v4l2d.clientEnv" . | nindent 12 }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: health, containerPort: 50052 }
            - { name: http, containerPort: 8080 }
          {{- /* A load test saturates the server on purpose, and a restart loses every rig: hence the patience. */}}
          startupProbe: { grpc: { port: 50052 }, periodSeconds: 1, timeoutSeconds: 5, failureThreshold: 120 }
          readinessProbe: { grpc: { port: 50052 }, periodSeconds: 5, timeoutSeconds: 5 }
          livenessProbe: { grpc: { port: 50052 }, periodSeconds: 10, timeoutSeconds: 10, failureThreshold: 6 }
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            {{- include "v4l2d.clientMounts" . | nindent 12 }}
            - { name: config, mountPath: /etc/v4l2d, readOnly: true }
            {{- if .Values.tls.enabled }}
            - { name: server-tls, mountPath: /run/v4l2d/server, readOnly: true }
            {{- end }}
            {{- if .Values.footage.enabled }}
            - { name: footage, mountPath: /footage, readOnly: true }
            {{- end }}
      volumes:
        {{- include "v4l2d.clientVolumes" . | nindent 8 }}
        - name: config
          configMap:
            name: {{ $name }}
            items:
              - { key: rig.yaml, path: rig.yaml }
              {{- range $profile, $_ := .Values.profiles }}
              - { key: profile-{{ $profile }}.yaml, path: profiles/{{ $profile }}.yaml }
              {{- end }}
        {{- if .Values.tls.enabled }}
        - name: server-tls
          secret: { secretName: {{ .Values.tls.existingSecret | quote }}, defaultMode: 0440 }
        {{- end }}
        {{- if .Values.footage.enabled }}
        - name: footage
          {{- toYaml .Values.footage.volume | nindent 10 }}
        {{- end }}
