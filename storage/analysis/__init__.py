"""What a code really does: its distance and locality, the losses it survives, and its costs.

`profile.describe` measures one code and `chooser.rank` orders many. Every figure is exact or
says that it is not. Effort is counted in operations, so answers do not depend on the machine.
"""
