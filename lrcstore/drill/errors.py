"""How a drill ends early."""


class DrillError(Exception):
    """The drill cannot be held. The message names the cause and the remedy."""


class Stalled(Exception):
    """The cluster did not do what the drill was waiting for, which fails the run."""
