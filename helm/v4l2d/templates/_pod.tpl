{{/* What the pods of the server, the test and the load Job have in common. */}}

{{- define "v4l2d.pod" -}}
automountServiceAccountToken: false
{{- /* A Service named v4l2d would add V4L2D_* variables. */}}
enableServiceLinks: false
securityContext: {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- range $key := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" }}
{{- with get $.Values $key }}
{{ $key }}: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{- define "v4l2d.container" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext: {{- toYaml .Values.securityContext | nindent 2 }}
{{- end }}

{{/* What lets `v4l2d` commands in, but for the address. */}}
{{- define "v4l2d.clientEnv" -}}
- { name: V4L2D_TLS, value: {{ .Values.tls.enabled | quote }} }
{{- if .Values.tls.enabled }}
- { name: V4L2D_TLS_CA, value: /run/v4l2d/client/ca.crt }
{{- end }}
{{- if .Values.tls.mutual }}
- { name: V4L2D_TLS_CERT, value: /run/v4l2d/client/tls.crt }
- { name: V4L2D_TLS_KEY, value: /run/v4l2d/client/tls.key }
{{- end }}
{{- if .Values.auth.enabled }}
- name: V4L2D_TOKEN
  valueFrom:
    secretKeyRef: { name: {{ .Values.auth.existingSecret | quote }}, key: {{ .Values.auth.labTokenKey | quote }} }
{{- end }}
{{- end }}

{{- define "v4l2d.clientMounts" -}}
- { name: tmp, mountPath: /tmp }
{{- if .Values.tls.enabled }}
- { name: client-tls, mountPath: /run/v4l2d/client, readOnly: true }
{{- end }}
{{- end }}

{{- define "v4l2d.clientVolumes" -}}
- { name: tmp, emptyDir: {} }
{{- if .Values.tls.enabled }}
- name: client-tls
  projected:
    defaultMode: 0440
    sources:
      - secret:
          name: {{ .Values.tls.existingSecret | quote }}
          items: [{ key: ca.crt, path: ca.crt }]
      {{- if .Values.tls.mutual }}
      - secret:
          name: {{ .Values.tls.clientSecret | quote }}
          items: [{ key: tls.crt, path: tls.crt }, { key: tls.key, path: tls.key }]
      {{- end }}
{{- end }}
{{- end }}

{{/* A container that calls the Service. */}}
{{- define "v4l2d.clientContainer" -}}
{{ include "v4l2d.container" . }}
env:
  - { name: V4L2D_SERVER, value: "{{ include "v4l2d.host" . }}:{{ .Values.service.port }}" }
  {{- include "v4l2d.clientEnv" . | nindent 2 }}
volumeMounts: {{- include "v4l2d.clientMounts" . | nindent 2 }}
{{- end }}
