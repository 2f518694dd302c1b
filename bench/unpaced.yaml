clock: unpaced
devices: [{ profile: webcam }]
