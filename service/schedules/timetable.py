"""When a schedule is due."""

from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from epifit.support.errors import InputError, quote, unknown

_CRON_REMEDY = "Give minute, hour, day, month and weekday, as in '30 19 * * *' for 19:30 every day."


@cache
def _zones() -> list[str]:
    return sorted(available_timezones())


def next_slot(cron: str, timezone: str, after: datetime) -> datetime:
    """The first slot later than `after`.

    As in Debian's cron, a fixed time that the clocks skip comes straight after the jump, and one that they
    repeat comes once. That holds only if the search does not begin inside the repeated hour.
    """
    if timezone not in _zones():
        raise unknown("timezone", "time zone", timezone, _zones())
    if len(cron.split()) != 5:
        raise InputError("cron", f"{quote(cron)} does not have five fields.", _CRON_REMEDY)
    try:
        slots = CronSim(cron, (after.astimezone(UTC) - timedelta(hours=3)).astimezone(ZoneInfo(timezone)))
        return next(slot for local in slots if (slot := local.astimezone(UTC)) > after)
    except (CronSimError, ValueError) as error:
        raise InputError("cron", f"{quote(cron)} cannot be read: {error}.", _CRON_REMEDY) from None
    except StopIteration:
        raise InputError("cron", f"{quote(cron)} never comes.", _CRON_REMEDY) from None
