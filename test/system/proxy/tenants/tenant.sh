# See ../tenants.js. It runs under `v4l2d run`.

# Prints the sequence and the size of each frame, with the word $1 in front.
stream() {
  word=$1
  shift
  v4l2-ctl --set-fmt-video width=160,height=120,pixelformat=YUYV --stream-mmap --verbose "$@" 2>&1 |
    sed -un "s/.*dqbuf.* seq: *\([0-9]*\) bytesused: \([0-9]*\).*/$word \1 \2/p"
}

perform() {
  case $1 in
  frames) stream frame -d /dev/video0 ;;
  dequeue) stream frame -d /dev/video2 --stream-count 1 | cut -d ' ' -f 2 ;;
  set) v4l2-ctl -d /dev/video4 --set-ctrl "brightness=$2" && echo "$2" ;;
  take) stream frame -d /dev/video4 --stream-count "$2" | sort -u | wc -l ;;
  esac
}

echo "rig $V4L2D_RIG_TOKEN"
while read -r name argument; do
  if [ "$name" = frames ]; then
    { perform frames; echo "failed frames"; } &
  else
    { result=$(perform "$name" "$argument") && echo "done $name $result" || echo "failed $name"; } &
  fi
done
