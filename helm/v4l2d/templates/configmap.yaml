apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "v4l2d.fullname" . }}
  labels: {{- include "v4l2d.labels" . | nindent 4 }}
data:
  rig.yaml: {{ include "v4l2d.file" (.Values.rig | default "devices: [{ profile: webcam }]") }}
  {{- range $name, $profile := .Values.profiles }}
  profile-{{ $name }}.yaml: {{ include "v4l2d.file" $profile }}
  {{- end }}
