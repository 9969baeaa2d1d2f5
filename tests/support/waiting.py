import time


def eventually(check, timeout=60, pause=0.05):
    """The first true result of `check`."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, f"still false after {timeout} s: {check}"
        time.sleep(pause)
    return result
