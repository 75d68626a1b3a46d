"""How `lrcstore up` starts a node, without the cost of importing the command line."""

from nodes.config import NodeConfig
from nodes.node import serve
from nodes.process import run_as_child

run_as_child(lambda settings: serve(NodeConfig.from_json(settings)))
