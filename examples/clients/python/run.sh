#!/bin/sh
# Generate a client with openapi-python-client, and run play.py with it: run.sh [URL]
set -eu
cd "$(dirname "$0")"
openapi-python-client generate --path ../../../api-schemas/openapi.json \
    --meta none --output-path bbu_api --overwrite --fail-on-warning
python play.py "${1:-http://127.0.0.1:8000}"
