import signal

import pytest

from lrcstore.drill.signals import like_ctrl_c, uninterrupted


@pytest.mark.parametrize("fails", [False, True])
def test_a_signal_waits_for_the_end_of_the_block(fails):
    steps = []
    with pytest.raises(KeyboardInterrupt), like_ctrl_c(), uninterrupted():
        with uninterrupted():
            signal.raise_signal(signal.SIGTERM)
        steps.append("restored")
        if fails:
            raise OSError
    assert steps == ["restored"]
