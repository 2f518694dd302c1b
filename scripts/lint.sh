#!/usr/bin/env bash
# Checks of the TypeScript and the protocol. The C, Python and Go checks need other programs: see test/system.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/node_modules/.bin:$PATH

prettier --check --log-level warn .
eslint --max-warnings 0 .
tsc --noEmit --incremental false
tsc --project page
buf lint
for baseline in test/compatibility/*/protocol.json; do buf breaking --against "$baseline"; done
buf format --diff --exit-code
depcruise src
