#!/bin/sh
# Generate types with openapi-typescript, check play.ts against them, and run it: run.sh [URL]
set -eu
cd "$(dirname "$0")"
npm install --no-package-lock --no-audit --no-fund --ignore-scripts
# Without the last flag, every field that has a default becomes required in requests.
npx openapi-typescript ../../../api-schemas/openapi.json --output generated/schema.d.ts \
    --default-non-nullable=false
npx tsc
node generated/play.js "${1:-http://127.0.0.1:8000}"
