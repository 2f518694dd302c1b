{{- define "v4l2d.name" -}}
{{ .Values.nameOverride | default .Chart.Name }}
{{- end }}

{{/* Short enough for the suffixes of pods, revisions and Jobs. */}}
{{- define "v4l2d.fullname" -}}
{{- $name := include "v4l2d.name" . -}}
{{- $joined := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) -}}
{{ .Values.fullnameOverride | default $joined | replace "." "-" | trunc 45 | trimSuffix "-" }}
{{- end }}

{{/* The name that spreads connections over the replicas. */}}
{{- define "v4l2d.host" -}}
{{ include "v4l2d.fullname" . }}.{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
{{- end }}

{{/* The name under which each pod has its own. */}}
{{- define "v4l2d.podDomain" -}}
{{ include "v4l2d.fullname" . }}-pods.{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
{{- end }}

{{/* The names of the web page: the Service's, short and long, and the user's. The server adds the pod's own. */}}
{{- define "v4l2d.allowedHosts" -}}
{{- $name := include "v4l2d.fullname" . -}}
{{- $long := printf "%s.%s" $name .Release.Namespace -}}
{{ concat (list $name $long (printf "%s.svc" $long) (printf "%s.svc.%s" $long .Values.clusterDomain)) .Values.service.allowedHosts | join "," }}
{{- end }}

{{/* Both Services have the same families, since a client goes on from the one to a pod's name under the other. */}}
{{- define "v4l2d.ipFamilies" -}}
ipFamilyPolicy: {{ .Values.service.ipFamilyPolicy | default "PreferDualStack" }}
{{- with .Values.service.ipFamilies }}
ipFamilies: {{ toJson . }}
{{- end }}
{{- end }}

{{- define "v4l2d.releaseLabels" -}}
app.kubernetes.io/name: {{ include "v4l2d.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "v4l2d.serverLabels" -}}
{{ include "v4l2d.releaseLabels" . }}
app.kubernetes.io/component: server
{{- end }}

{{- define "v4l2d.labels" -}}
{{ include "v4l2d.releaseLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* A number or a Kubernetes quantity, as a whole number. */}}
{{- define "v4l2d.amount" -}}
{{- if kindIs "string" . -}}
{{- $units := dict "" 1 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 -}}
{{ mulf (regexFind "^[0-9.]+" .) (get $units (regexFind "[A-Za-z]*$" .)) | int64 }}
{{- else -}}
{{ int64 . }}
{{- end -}}
{{- end }}

{{/* A file that values give as keys or as text. */}}
{{- define "v4l2d.file" -}}
{{ kindIs "string" . | ternary . (toYaml .) | quote }}
{{- end }}
