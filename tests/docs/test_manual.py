import re
from importlib.util import find_spec

import pytest
import yaml

from arcuate.core.yaml_source import read_source
from arcuate.study.load import load_plan
from arcuate.study.schema import Study
from tests.tools import GUIDE, ROOT, blocks

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("*/README.md")]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
DATA_SOURCES = ("bids", "timeseries", "matrices", "scans", "maps")


def is_study(block):
    """Whole or in part. The other blocks are network files, which share only `name` with a study."""
    keys = yaml.safe_load(block)
    return isinstance(keys, dict) and bool(keys.keys() & Study.model_fields.keys() - {"name"})


COMPLETE_STUDIES = {
    f"{page.stem}-{yaml.safe_load(block)['name']}": block
    for page in sorted(PAGES)
    for block in blocks(page, "yaml")
    if is_study(block) and "name" in yaml.safe_load(block)
}


@each_page
def test_links_and_benchmarks_exist(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)]
    assert [file for file in links if not file.exists()] == []
    assert [name for name in re.findall(r"-m ((?:benchmarks|tools)\.\w+)", text) if not find_spec(name)] == []


@each_page
def test_linked_headings_exist(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text(encoding="utf-8")):
        text = (page.parent / name if name else page).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def is_part(part, whole):
    if isinstance(part, dict):
        return all(key in whole and is_part(value, whole[key]) for key, value in part.items())
    return all(entry in whole for entry in part) if isinstance(part, list) else part == whole


@pytest.mark.parametrize("block", blocks(GUIDE, "yaml"), ids=lambda block: block.partition(":")[0])
def test_the_guide_shows_parts_of_complete_studies(block):
    examples = [file.read_text(encoding="utf-8") for file in ROOT.glob("examples/*.yaml")]
    part = yaml.safe_load(block)
    assert any(is_part(part, yaml.safe_load(study)) for study in [*COMPLETE_STUDIES.values(), *examples])


def test_every_picture_is_small_and_shown():
    sizes = {file.name: file.stat().st_size for file in (ROOT / "docs/images").iterdir()}
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert sizes.keys() == set(re.findall(r"images/([\w.-]+)\)", manual))
    assert {name: size for name, size in sizes.items() if size > 200_000} == {}


@each_page
def test_every_yaml_block_is_valid(page, write_study, tmp_path):
    """The files that a block names need not exist."""
    for block in blocks(page, "yaml"):
        if is_study(block):
            Study.model_validate({"name": "shown"} | read_source(write_study(block, tmp_path)).values)
        else:
            assert page.name.startswith("network_"), f"no key of a study file in:\n{block}"


@pytest.mark.parametrize("block", COMPLETE_STUDIES.values(), ids=COMPLETE_STUDIES)
def test_every_complete_study_can_be_planned(block, write_study, tmp_path, request):
    """Its paths may start from the checkout or its examples and studies. `data/` holds the real data."""
    places = ("[!.]*", "examples/*", "examples/bold_models/*", "config/studies/*")
    for entry in (entry for place in places for entry in ROOT.glob(place)):
        if entry.name != "data" and not (tmp_path / entry.name).exists():
            (tmp_path / entry.name).symlink_to(entry)
    data = yaml.safe_load(block).get("data", {})
    for folder in (data[key].partition("/")[0] for key in DATA_SOURCES if key in data):
        if folder == "data":
            (tmp_path / "data").symlink_to(request.getfixturevalue("real_data"))
        elif not (tmp_path / folder).exists():
            pytest.skip(f"the reader supplies {folder}/")
    assert load_plan(write_study(block, tmp_path)).sections
