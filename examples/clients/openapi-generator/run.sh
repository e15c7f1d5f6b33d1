#!/bin/sh
# Generate a client with OpenAPI Generator, which needs Java, and run play.py: run.sh [URL]
set -eu
cd "$(dirname "$0")"
openapi-generator-cli generate --input-spec ../../../api-schemas/openapi-3.0.json \
    --generator-name python --package-name bbu_api --output generated >/dev/null
PYTHONPATH=generated python play.py "${1:-http://127.0.0.1:8000}"
