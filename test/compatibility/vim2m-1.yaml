# Every key of vim2m. Once this is released, do not change it.
version: 1
devices:
  - profile: { extends: vim2m, defaultTranstime: 5 }
