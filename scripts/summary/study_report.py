"""Assemble a study's report, its exclusions and its provenance."""

import json
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from arcuate.core.dataset import Exclusion
from arcuate.core.jobs import VARIANTS
from arcuate.core.records import read_records
from arcuate.core.script import Outputs, run
from arcuate.planning.overview import Overview
from arcuate.report.section import Section
from arcuate.stages.summary.pages import methods_markdown, methods_of, study_page, summarise
from arcuate.stages.summary.provenance import EXCLUDED_COLUMNS, exclusions, provenance
from arcuate.stages.summary.references import bibtex
from arcuate.stages.summary.verdicts import COLUMNS
from arcuate.stages.summary.written_paths import as_written
from arcuate.tables.plain import write_json
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs,
    overview: Overview,
    sections: list[Path],
    claims: Path,
    excluded: list[Exclusion],
    settings: str,
    spellings: dict[str, str],
) -> None:
    """Reads every section and the record of every job. Writes the report and what goes with it."""
    records = {key: record for key, record in read_records(claims.parent).items() if key != "study_report"}
    of_main = [record for key, record in records.items() if not key.startswith(f"{VARIANTS}.")]
    left_out = as_written(exclusions([asdict(exclusion) for exclusion in excluded], of_main), spellings)
    origin = as_written(provenance(json.loads(settings), list(records.values())), spellings)
    overview = Overview(**as_written(asdict(overview), spellings))
    parts = [Section(**as_written(asdict(Section.load(file)), spellings)) for file in sections]
    for part, file in zip(parts, sections, strict=True):
        part.folder = file.parent.relative_to(claims.parent).as_posix()
    summary = summarise(overview, parts, read_result(claims, text=COLUMNS).to_dict("records"), left_out)

    write_result(pd.DataFrame(left_out, columns=list(EXCLUDED_COLUMNS)), out["excluded"], EXCLUDED_COLUMNS)
    write_json(origin, out["provenance"])
    write_json(summary, out["summary"])
    methods, references = methods_of(parts, origin)
    out["methods"].write_text(methods_markdown(methods, references), encoding="utf-8")
    out["references"].write_text(bibtex(references), encoding="utf-8")
    out["page"].write_text(study_page(overview, parts, summary, left_out, origin), encoding="utf-8")


if __name__ == "__main__":
    run(main)
