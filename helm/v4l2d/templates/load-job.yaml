{{- if .Values.load.enabled -}}
apiVersion: batch/v1
kind: Job
metadata:
  {{- /* A Job cannot be changed or run again, so each revision has its own. */}}
  name: {{ include "v4l2d.fullname" . }}-load-{{ .Release.Revision }}
  labels:
    {{- include "v4l2d.labels" . | nindent 4 }}
    app.kubernetes.io/component: load
spec:
  completionMode: Indexed
  completions: {{ .Values.load.pods }}
  parallelism: {{ .Values.load.pods }}
  {{- /* A pod that misses a threshold neither reports twice nor stops the others. */}}
  backoffLimitPerIndex: 0
  activeDeadlineSeconds: {{ int64 .Values.load.deadlineSeconds }}
  template:
    metadata:
      labels:
        {{- include "v4l2d.releaseLabels" . | nindent 8 }}
        app.kubernetes.io/component: load
    spec:
      {{- include "v4l2d.pod" . | nindent 6 }}
      restartPolicy: Never
      initContainers:
        - name: wait
          {{- include "v4l2d.clientContainer" . | nindent 10 }}
          command: [sh, -c, "until v4l2d devices; do sleep 2; done"]
          resources: {{- toYaml .Values.load.resources | nindent 12 }}
      containers:
        - name: load
          {{- include "v4l2d.clientContainer" . | nindent 10 }}
          args: {{ concat (list "load" "--json") .Values.load.args | toStrings | toJson }}
          resources: {{- toYaml .Values.load.resources | nindent 12 }}
      volumes: {{- include "v4l2d.clientVolumes" . | nindent 8 }}
{{- end }}
