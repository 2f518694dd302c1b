#!/bin/sh
# Copies v4l2d, Node and their shared libraries into FOLDER, so that FOLDER/v4l2d runs in an image that has none of them.
set -eu
# The application may be another user.
umask 022

if [ $# -ne 1 ] || [ ! -d "$1" ] || [ ! -w "$1" ]; then
  echo 'usage: v4l2d-copy-bridge FOLDER, which must exist and be writable' >&2
  exit 2
fi
target=$(realpath -- "$1")
app=$(dirname "$(dirname "$(realpath "$0")")")
node=$(realpath "$(command -v node)")

# An init container may run again on the same volume.
mkdir -p "$target/app" "$target/runtime"
cp -RPf "$app/." "$target/app"
cp -f "$node" "$target/runtime/node"
cp -f "$app/lib/launcher" "$target/v4l2d"
cp -f "$(ldd "$node" | awk '$1 ~ /^\// { print $1 }')" "$target/runtime/ld.so"
find "$node" "$app/node_modules" -type f \( -path "$node" -o -name '*.node' \) -exec ldd {} \; 2>/dev/null |
  awk -v app="$app/" '$2 == "=>" && $3 ~ /^\// && index($3, app) != 1 { print $3 }' |
  sort -u | xargs cp -f -t "$target/runtime"
