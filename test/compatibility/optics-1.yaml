# Every key of optics, shared scenes and sync groups. Once this is released, do not change it.
version: 1
clock: manual
devices:
  - name: left
    profile:
      extends: uvc
      optics:
        intrinsics: { size: 640x480, fx: 500, fy: 500, cx: 319.5, cy: 239.5 }
        distortion: [-0.1, 0.01]
        aperture: 4mm
        nearestFocus: 5cm
        noise: 0.5
    sync: pair
    source:
      chessboard: 9x6
      square: 25mm
      light: 300
      temperature: 4000
      pose: { position: [0, 0, 0.5], rotation: [0, 20, 0] }
  - profile: { extends: webcam, optics: { fieldOfView: 60 } }
    sceneOf: left
    sync: pair
    pose: { position: [6cm, 0, 0] }
  - { profile: uvc, source: { qr: Hello, size: 10cm, distance: 25cm } }
