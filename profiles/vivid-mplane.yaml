description: The vivid card with the multi-planar API, and formats that have several memory planes
extends: vivid
multiplanar: true
