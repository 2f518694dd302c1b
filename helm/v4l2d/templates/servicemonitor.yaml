{{- if .Values.serviceMonitor.enabled -}}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "v4l2d.fullname" . }}
  labels:
    {{- include "v4l2d.labels" . | nindent 4 }}
    {{- with .Values.serviceMonitor.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels:
      {{- include "v4l2d.releaseLabels" . | nindent 6 }}
      app.kubernetes.io/component: pods
  endpoints:
    - port: http
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
      {{- with .Values.auth }}
      {{- if .enabled }}
      authorization:
        credentials: { name: {{ .existingSecret | quote }}, key: {{ .deviceTokenKey | default .labTokenKey | quote }} }
      {{- end }}
      {{- end }}
      {{- with .Values.tls }}
      {{- if .enabled }}
      scheme: https
      tlsConfig:
        serverName: {{ include "v4l2d.host" $ }}
        ca:
          secret: { name: {{ .existingSecret | quote }}, key: ca.crt }
        {{- if .mutual }}
        cert:
          secret: { name: {{ .clientSecret | quote }}, key: tls.crt }
        keySecret: { name: {{ .clientSecret | quote }}, key: tls.key }
        {{- end }}
      {{- end }}
      {{- end }}
{{- end }}
