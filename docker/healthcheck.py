"""Succeed if the service in this container is ready. The image has no curl."""

import os
import sys
from http.client import HTTPConnection

connection = HTTPConnection("127.0.0.1", int(os.environ["BBU_PORT"]), timeout=4)
try:
    connection.request("GET", "/readyz")
    status = connection.getresponse().status
except OSError as error:
    sys.exit(f"not ready: {error}")
if status != 200:
    sys.exit(f"not ready: status {status}")
