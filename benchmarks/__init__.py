"""Measurements of speed and of forecast skill. Each module runs with `python -m benchmarks.NAME`."""

from service.support.threads import use_one_thread

use_one_thread()
