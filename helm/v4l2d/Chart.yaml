apiVersion: v2
name: v4l2d
description: Emulated Linux cameras (V4L2) as a gRPC service, for tests
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.29.0-0'
keywords: [v4l2, camera, grpc, testing]
