"""A small study of the data that the fixture `folder` writes."""

ODD = ["17/18", "19v", "Broca's <área>"]


def study(**model):
    return {
        "name": "tiny",
        "data": {"timeseries": "s{subject}_{run}.tsv", "events": "events.tsv", "tr": 2},
        "splits": {"odd": {"runs": "odd"}, "even": {"runs": "even"}},
        "connectivity": {"settle_s": 0, "cleaning": {"low_pass_hz": None}},
        "path_models": {"m": {"model": "19v ~ 17/18", **model}},
    }
