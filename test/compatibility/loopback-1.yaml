# A loopback that repeats its last frame. Once this is released, do not change it.
version: 1
clock: manual
devices:
  - profile: { extends: loopback, repeat: true }
