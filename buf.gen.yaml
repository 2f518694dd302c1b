version: v2
clean: true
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
