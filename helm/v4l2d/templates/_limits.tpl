{{/* The server's limits as variables. Those on memory leave 192 MiB of the container's to the process itself. */}}
{{- define "v4l2d.limitEnv" -}}
{{- $mebibyte := 1048576 -}}
{{- $container := include "v4l2d.amount" .Values.resources.limits.memory | int64 -}}
{{- $cache := div $container 8 -}}
{{- $limits := deepCopy .Values.limits -}}
{{- if not (hasKey $limits "memory") }}{{ $_ := set $limits "memory" (div $container 2) }}{{ end -}}
{{- $buffers := include "v4l2d.amount" $limits.memory | int64 -}}
{{- if gt (add $buffers $cache (mul 192 $mebibyte)) $container -}}
{{- fail (printf "resources.limits.memory (%d Mi) must hold the buffers (limits.memory, %d Mi), the picture cache (%d Mi) and 192 Mi for the process" (div $container $mebibyte) (div $buffers $mebibyte) (div $cache $mebibyte)) -}}
{{- end -}}
- { name: V4L2D_PICTURE_CACHE_MB, value: {{ div $cache $mebibyte | quote }} }
{{- range $name, $value := $limits }}
- { name: V4L2D_MAX_{{ snakecase $name | upper }}, value: {{ include "v4l2d.amount" $value | quote }} }
{{- end }}
{{- end }}
