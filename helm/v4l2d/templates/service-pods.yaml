apiVersion: v1
kind: Service
metadata:
  name: {{ include "v4l2d.fullname" . }}-pods
  labels:
    {{- include "v4l2d.labels" . | nindent 4 }}
    app.kubernetes.io/component: pods
spec:
  clusterIP: None
  {{- include "v4l2d.ipFamilies" . | nindent 2 }}
  {{- /* A pod that is busy or stopping still has rigs, so it keeps its name. */}}
  publishNotReadyAddresses: true
  selector: {{- include "v4l2d.serverLabels" . | nindent 4 }}
  ports:
    - { name: grpc, port: 50051, targetPort: grpc, appProtocol: tcp }
    - { name: http, port: 8080, targetPort: http, appProtocol: {{ .Values.tls.enabled | ternary "https" "http" }} }
