"""The sizes beyond which an analysis is refused, since it would not finish or not fit in memory."""

from numbers import Integral

from arcuate.core.errors import InputError

MAX_REGIONS = 100
MAX_GROUPS = 20
MAX_PARAMETERS = 2000
MAX_RESAMPLES = 100_000
MAX_STARTS = 1000
MAX_PLANNED_N = 5000
MAX_HALVINGS = 1000
MAX_SEARCH_SIZE = 10**8
MIN_HALVED = 12
MIN_OBSERVATIONS = 4
MIN_VOLUMES = 3
# Intervals keep every resample's estimates, and more than this many add no useful precision.
INTERVAL_RESAMPLES = 2000
POWER_STUDIES = 1000
# Up to this many paths are tested one by one unless the user says otherwise.
AUTO_PATHS = 40


def require(name: str, value: object, lowest: int, highest: int) -> None:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"`{name}` cannot be {value!r}", f"Use a whole number from {lowest} to {highest:,}.")


def require_searchable(subjects: int, pairs: int, regions: int) -> None:
    if regions > MAX_REGIONS or subjects * pairs * regions > MAX_SEARCH_SIZE:
        raise InputError(
            f"a search of {pairs:,} pairs of {regions} regions in {subjects:,} subjects is too large",
            f"Use up to {MAX_REGIONS} regions, and keep the product of the three under {MAX_SEARCH_SIZE:,}.",
        )


def require_halvable(people: int) -> None:
    if people < MIN_HALVED:
        cause = (
            f"`halvings` needs the series or rows of {MIN_HALVED} unrelated people, and there are {people}"
        )
        raise InputError(cause, "Name a `split` or `groups` to search in.")
