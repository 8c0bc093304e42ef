import gc
import os
import tempfile

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the test processes already use every core
gc.set_threshold(50_000, 20, 100)  # as the command does: the collector would spend its time on pandas' objects


def pytest_configure(config):
    """One scratch folder for the whole run, which its worker processes inherit."""
    if "TLF_TEST_SCRATCH" not in os.environ:
        scratch = tempfile.TemporaryDirectory(prefix="tlf-tests-")
        os.environ["TLF_TEST_SCRATCH"] = scratch.name
        config.add_cleanup(scratch.cleanup)
