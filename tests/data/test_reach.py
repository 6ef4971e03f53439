import pytest

from tests.support.files import read
from tests.support.weeks import steady, week, weekly_csv


@pytest.mark.parametrize(
    ("weeks", "strays", "common"),
    [
        ([30], {"R0": 81}, 81),
        ([30, 30], {"R0": 81}, 29),
        ([30, 20], {}, 29),
        ([30, 30, 31], {}, 29),
        ([30] * 10, {"R0": 81, "R1": 81}, 29),
        ([30, 30, *[20] * 10], {}, 29),
        ([30] * 4, {"R0": 50, "R1": 50, "R2": 50}, 50),
    ],
    ids=["alone", "a stray", "one stopped", "one early", "two strays", "most stopped", "after a summer's pause"],
)
def test_no_single_region_sets_the_common_day(weeks, strays, common):
    rows = "".join(f"{week(number)},{region},100\n" for region, number in strays.items())
    dataset = read(weekly_csv({f"R{number}": steady(count) for number, count in enumerate(weeks)}) + rows)
    assert dataset.common_end == week(common)
