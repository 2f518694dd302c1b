apiVersion: v1
kind: Service
metadata:
  name: {{ include "v4l2d.fullname" . }}
  labels: {{- include "v4l2d.labels" . | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  {{- include "v4l2d.ipFamilies" . | nindent 2 }}
  selector: {{- include "v4l2d.serverLabels" . | nindent 4 }}
  ports:
    {{- /* Plain TCP to a mesh: a client's later calls must reach the pod that its first did. */}}
    - { name: grpc, port: {{ .Values.service.port }}, targetPort: grpc, appProtocol: tcp }
    - { name: http, port: {{ .Values.service.httpPort }}, targetPort: http, appProtocol: {{ .Values.tls.enabled | ternary "https" "http" }} }
