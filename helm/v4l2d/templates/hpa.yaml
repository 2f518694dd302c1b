{{- if .Values.hpa.enabled -}}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: {{ include "v4l2d.fullname" . }}
  labels: {{- include "v4l2d.labels" . | nindent 4 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: StatefulSet, name: {{ include "v4l2d.fullname" . }} }
  minReplicas: {{ .Values.hpa.minReplicas }}
  maxReplicas: {{ .Values.hpa.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ .Values.hpa.cpu }} }
  {{- if not .Values.hpa.scaleDown }}
  behavior:
    scaleDown: { selectPolicy: Disabled }
  {{- end }}
{{- end }}
