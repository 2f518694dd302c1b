apiVersion: v1
kind: Pod
metadata:
  name: {{ include "v4l2d.fullname" . }}-test
  labels:
    {{- include "v4l2d.labels" . | nindent 4 }}
    app.kubernetes.io/component: test
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  {{- include "v4l2d.pod" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: capture
      {{- include "v4l2d.clientContainer" . | nindent 6 }}
      {{- /* In a rig of its own: that needs the pod's own name to work, and takes nobody's camera. */}}
      args: [capture, --profile, webcam, --size, 640x480, --output, /tmp/frame.png]
      resources: {{- toYaml .Values.test.resources | nindent 8 }}
  volumes: {{- include "v4l2d.clientVolumes" . | nindent 4 }}
