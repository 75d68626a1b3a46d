"""Rebuilding a lost or outdated catalog from what the nodes hold."""

from gateway.recovery.report import RecoveryReport
from gateway.recovery.run import recover

__all__ = ["RecoveryReport", "recover"]
