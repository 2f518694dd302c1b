{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "v4l2d.fullname" . }}
  labels: {{- include "v4l2d.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "v4l2d.serverLabels" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: grpc }, { port: http }]
      from:
        - podSelector:
            matchLabels: {{- include "v4l2d.releaseLabels" . | nindent 14 }}
        {{- with .Values.networkPolicy.from }}{{ toYaml . | nindent 8 }}{{ end }}
    {{- with .Values.networkPolicy.httpFrom }}
    - ports: [{ port: http }]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
{{- end }}
