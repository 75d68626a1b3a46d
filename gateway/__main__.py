"""How `lrcstore up` starts its gateway: settings arrive as one line of JSON on stdin."""

import json

from gateway.server import serve
from gateway.settings import GatewaySettings
from nodes.process import run_as_child

run_as_child(lambda settings: serve(GatewaySettings(**json.loads(settings))))
