version: v2
clean: true
managed:
  enabled: true
  override:
    - { file_option: go_package, value: 'v4l2d.example/v4l2d/pb;pb' }
  # Nothing but Go needs an option.
  disable:
    - file_option: csharp_namespace
    - file_option: java_multiple_files
    - file_option: java_outer_classname
    - file_option: java_package
    - file_option: objc_class_prefix
    - file_option: php_metadata_namespace
    - file_option: php_namespace
    - file_option: ruby_package
plugins:
  - local: protoc-gen-ts_proto
    out: src/gen
    strategy: all
    opt:
      - env=node
      - forceLong=bigint
      - importSuffix=.js
      - outputServices=generic-definitions
      - outputJsonMethods=false
      - removeEnumPrefix=true
      - unrecognizedEnum=false
      - useExactTypes=false
      - annotateFilesWithVersion=false
  - local: [go, -C, clients/go, tool, protoc-gen-go]
    out: clients/go/pb
    opt: module=v4l2d.example/v4l2d/pb
  - local: [go, -C, clients/go, tool, protoc-gen-go-grpc]
    out: clients/go/pb
    opt: module=v4l2d.example/v4l2d/pb
