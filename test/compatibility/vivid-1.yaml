version: 1
devices:
  - profile:
      extends: vivid
      nodes: [video-capture, video-output, touch]
      inputs: [hdmi]
      outputs: [hdmi]
      captureAbilities: [crop, scale]
      outputAbilities: []
      errorInjection: false
      requests: false
      cacheHints: true
      rigSource: false
