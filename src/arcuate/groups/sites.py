"""The same effect at each site of a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question

ALL_SITES = "all sites"


def by_site(question: Question, subjects: Sequence[str], values: Floats) -> list[dict[str, Any]]:
    """A row for the test of one value among the subjects of each site, and a last one among them all."""
    if not question.site:
        return []
    site_of = question.traits[question.site]
    if len(question.contrasts) > 1:  # each site must show the same pair of groups
        question = question.for_pair(group_test(question, subjects, values).pair[0])
    sites = np.array([site_of.get(subject, "") for subject in subjects])
    members = {str(site): sites == site for site in np.unique(sites) if site}
    rows = []
    for site, is_there in (members | {ALL_SITES: np.ones(len(sites), bool)}).items():
        test = group_test(question, subjects, np.where(is_there, values, np.nan))
        numbers = {name: getattr(test, name)[0] for name in ("n", "estimate", "low", "high", "t", "p")}
        rows.append({"site": site, **numbers})
    return rows
