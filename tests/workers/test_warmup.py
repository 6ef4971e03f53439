import subprocess
import sys

import pytest

# In a new process, since this one has already loaded whatever other tests needed.
NEEDED_AFTER_WARMING_UP = """
import sys

from numba.core.dispatcher import Dispatcher

from epifit.forecasters.runner import plan_on, run
from epifit.scenarios.demo import demo_dataset
from epifit.forecasters.registry import BUILT_IN_FORECASTERS
from epifit.data.named import NamedData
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
for name, entry in BUILT_IN_FORECASTERS.items():
    if "region" in entry.example:
        request = CalibrationRequest(model=name, window_days=45)
        assert run(plan_on(NamedData.of(demo_dataset()), request, DEFAULT_LIMITS)).result
import workers.process

print(sorted(loaded() - before), sorted({"pandas", "matplotlib"} & sys.modules.keys()))
"""


@pytest.mark.slow
def test_a_warm_worker_has_compiled_all_that_its_models_need_and_has_not_loaded_pandas():
    done = subprocess.run([sys.executable, "-c", NEEDED_AFTER_WARMING_UP], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip() == "[] []"
