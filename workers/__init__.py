"""The processes that run jobs, under Celery or as children of `epifit serve`."""

from service.support.threads import use_one_thread

use_one_thread()
