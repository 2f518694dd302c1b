version: v2
modules:
  - path: proto
lint:
  use: [STANDARD, COMMENTS]
  # Where Linux gives 0 a meaning, the value keeps its name and a comment exempts it.
  disallow_comment_ignores: false
breaking:
  use: [FILE]
