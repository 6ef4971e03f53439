import subprocess
import sys

import pytest

# In a new process, since this one has already loaded whatever other tests needed.
NEEDED_AFTER_WARMING_UP = """
import sys

from numba.core.dispatcher import Dispatcher

from epifit.forecasters.runner import run
from epifit.scenarios.demo import demo_dataset
from epifit.mechanistic.models.catalogue.registry import CATALOGUE
from epifit.forecasters.planner import plan
from epifit.forecasters.requests import CalibrationRequest
from epifit.support.limits import DEFAULT_LIMITS
from workers.warmup import warm_up


def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("epifit")]
    functions = [each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)]
    return {(each.__module__, each.__name__, str(types)) for each in functions for types in each.signatures}


warm_up()
before = loaded()
assert before
for name, entry in CATALOGUE.items():
    if "region" in entry.example:
        run(plan(CalibrationRequest(model=name, window_days=45), demo_dataset(), DEFAULT_LIMITS))
print(sorted(loaded() - before))
"""


@pytest.mark.slow
def test_no_built_in_model_needs_code_that_warming_up_has_not_compiled():
    done = subprocess.run([sys.executable, "-c", NEEDED_AFTER_WARMING_UP], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip() == "[]"
