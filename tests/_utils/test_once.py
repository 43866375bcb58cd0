import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

from rmfs_gpu._utils.once import made_once


def test_threads_that_ask_together_get_the_same_thing():
    meeting = threading.Barrier(2)

    @made_once
    def make(_):
        # Holds the first thread here, so that the second comes in if anything lets it.
        with contextlib.suppress(threading.BrokenBarrierError):
            meeting.wait(0.3)
        return object()

    with ThreadPoolExecutor(2) as pool:
        first, second, other = pool.map(make, "aab")
    assert first is second
    assert other is not first
