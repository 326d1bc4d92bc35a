"""The tests run with the command line's setting of the garbage collector, and with its width left to each test."""

import gc
import os

from oracle.cli import YOUNG

gc.set_threshold(YOUNG)
os.environ["COLUMNS"] = "0"
