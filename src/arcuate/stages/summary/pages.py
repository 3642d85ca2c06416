"""The study report and the index, each one HTML file that needs no network."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from arcuate.core.words import counted
from arcuate.images.spaces import NEAR_MM
from arcuate.planning.overview import Overview
from arcuate.report.section import Analysis, Section
from arcuate.stages.summary import scorecard
from arcuate.stages.summary.counterparts import linked, paper_figures
from arcuate.stages.summary.references import bibtex, cited
from arcuate.stages.summary.scorecard import Rows, count_in_words, tally

_LINE_LETTERS, _UNBROKEN_LETTERS, _MOST_REPEATED = 124, 16, 4
_MOST_EMBEDDED_LETTERS = 4_000_000
"""Of one figure's packed data. That holds every edge of 600 regions."""
_HEADINGS = {
    "label": "anatomical name",
    "p_corrected": "corrected p",
    "p_fdr": "FDR p",
    "p_cluster": "cluster p",
    "p_f_corrected": "corrected p of F",
    "p_familywise": "family-wise p",
    "p_calibrated": "calibrated p",
    "p_nominal": "nominal p",
    "chi2": "χ²",
    "mean_r": "r",
    "proposed_in": "proposed in",
    "tested_in": "tested in",
    "cluster_voxels": "cluster (voxels)",
    **dict.fromkeys(("low", "ci_low", "r_low", "estimate_low"), "95% CI from"),
    **dict.fromkeys(("high", "ci_high", "r_high", "estimate_high"), "to"),
}
"""How the columns that many result tables share are headed on a page."""


def summarise(
    overview: Overview, sections: Sequence[Section], claims: Rows, excluded: Rows
) -> dict[str, Any]:
    """What the head of the report, the index and the terminal say about a study."""
    ordered = _ordered(sections)
    claims, marks = linked(claims, ordered), _marks(overview, sections, claims)
    analyses = [
        (section, analysis, f"section-{number}-{place}")
        for number, section in enumerate(ordered, start=1)
        for place, analysis in enumerate(section.analyses(), start=1)
    ]
    answered = [
        (section, analysis, anchor) for section, analysis, anchor in analyses if _is_answer(section, analysis)
    ]
    leads_to = {
        f"{section.title}: {text}": anchor
        for section, one, anchor in analyses
        if not _is_answer(section, one)
        for text in one.caveats
    }
    warnings = [*overview.warnings, *leads_to]
    warnings += [
        f"The claims name the counterpart '{claim['counterpart']}', which this report does not have."
        for claim in claims
        if claim["counterpart"] and not claim["anchor"]
    ]
    if excluded:
        subjects = counted(len({row["subject"] for row in excluded}), "subject")
        warnings.append(f"Some or all data of {subjects} were left out, as listed under Exclusions.")
        leads_to[warnings[-1]] = "exclusions"
    return {
        "name": overview.name,
        "title": overview.title,
        "data": overview.data,
        "simulated": overview.simulated,
        "reduced": bool(overview.reduced),
        "findings": [finding for section in ordered for finding in section.findings],
        "analyses": _answers(answered, marks),
        "picture": _cover((analysis for _, analysis, _ in answered), marks),
        "warnings": list(dict.fromkeys(warnings)),
        "leads_to": leads_to,
        "claims": list(claims),
    }


def _answers(
    answered: Sequence[tuple[Section, Analysis, str]], marks: Mapping[str, str]
) -> list[dict[str, Any]]:
    """A question that is asked twice is told apart by its section."""
    asked = Counter(analysis.question or section.title for section, analysis, _ in answered)
    answers = []
    for section, analysis, anchor in answered:
        question = analysis.question or section.title
        answers.append(
            {
                "question": f"{question} ({section.title})" if asked[question] > 1 else question,
                "answer": analysis.findings[0],
                "caveats": analysis.caveats,
                "section": section.title,
                "anchor": anchor,
                "source": marks[analysis.source],
                "picture": f"{anchor}-{analysis.picture['name']}" if analysis.picture else "",
            }
        )
    return answers


def _cover(analyses: Iterable[Analysis], marks: Mapping[str, str]) -> dict[str, str] | None:
    """What stands for a study on the index: the picture of its first answer that has one."""
    for analysis in analyses:
        if picture := analysis.picture:
            return {"svg": picture["svg"], "caption": picture["caption"], "source": marks[analysis.source]}
    return None


def lead_and_rest(answer: str) -> tuple[str, str]:
    """An answer's first sentence, which is its plain result, and whatever follows."""
    lead, *rest = re.split(r"(?<!\bvs\.)(?<!\bal\.)(?<=[.?])\s+(?=[A-Z])", answer, maxsplit=1)
    return lead, "".join(rest)


def _marks(overview: Overview, sections: Sequence[Section], claims: Rows) -> dict[str, str]:
    """What each source is called. A study that rests on its real runs alone needs no marks."""
    sources = {analysis.source for section in sections for analysis in section.analyses()}
    if sources <= {"runs"} and not overview.simulated:
        return {"runs": ""}
    is_published = any(claim["evidence"] == "published data" for claim in claims)
    return {
        "runs": "simulated scans" if overview.simulated else "measured data",
        "tables": "published data" if is_published else "given tables",
        "model": "model run",
    }


def _ordered(sections: Sequence[Section]) -> list[Section]:
    return sorted(sections, key=lambda section: section.quality_control)


def _is_answer(section: Section, analysis: Analysis) -> bool:
    return bool(analysis.findings) and not section.quality_control


def study_page(
    overview: Overview,
    sections: Sequence[Section],
    summary: Mapping[str, Any],
    excluded: Rows,
    provenance: Mapping[str, Any],
) -> str:
    methods, references = methods_of(sections, provenance)
    return _render(
        "study.html",
        overview=overview,
        sections=_ordered(sections),
        marks=_marks(overview, sections, summary["claims"]),
        paper_figures=paper_figures(summary["claims"]),
        methods=methods,
        references=references,
        markdown=methods_markdown(methods, references),
        bibtex=bibtex(references),
        summary=summary,
        excluded=excluded,
        provenance=provenance,
        settings=json.dumps(provenance["settings"], indent=2, ensure_ascii=False),
    )


def methods_of(sections: Sequence[Section], provenance: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The paragraphs of the methods and the works that they cite."""
    version, seed = provenance["versions"]["arcuate"], provenance["seed"]
    methods = [f"The analysis ran in Arcuate {version}, with random seed {seed}."]
    by_text: dict[str, list[str]] = {}
    for section in (section for section in sections if section.methods):
        by_text.setdefault(section.methods, []).append(section.title)
    for text, titles in by_text.items():
        named = [title for title in titles if ": " in title]  # such as "Path model: left"
        methods.append(f"{'; '.join(named)}. {text}" if named else text)
    if any(section.names_places for section in sections):
        methods.append(
            "Places were named by the AAL atlas (Tzourio-Mazoyer 2002), or as near the closest of its "
            f"regions within {NEAR_MM} mm."
        )
    given = [reference for section in sections for reference in section.references]
    return methods, cited(" ".join(methods), given)


def methods_markdown(methods: Sequence[str], references: Sequence[str]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*\[\]$~^]|<(?=\S)|(?<!\w)_|_(?!\w)", r"\\\g<0>", text)

    parts = ["## Methods", *map(escaped, methods)]
    if references:
        parts += ["## References", "\n".join(f"- {escaped(reference)}" for reference in references)]
    return "\n\n".join(parts) + "\n"


def index_page(summaries: Mapping[str, Mapping[str, Any]]) -> str:
    """`summaries` are keyed by each study's folder."""
    claims = [claim for study in summaries.values() for claim in study["claims"]]
    return _render("index.html", studies=summaries, claims=claims)


def column_parts(table: Mapping[str, Any]) -> list[list[int]]:
    """The columns of each part of a table. One too wide for a laptop goes on below, with its keys."""

    def letters(column: int) -> int:
        name = table["columns"][column]["name"]
        words = re.split("[ _]", _HEADINGS.get(name, name))
        for text in (row[column] for row in table["rows"]):
            words += re.split("[ _]", text) if len(text) > _UNBROKEN_LETTERS else [text]
        return 2 + max(map(len, words))

    widths = [letters(column) for column in range(len(table["columns"]))]
    texts = list(takewhile(lambda column: not column["numeric"], table["columns"][1:]))
    repeated = list(range(min(1 + len(texts), _MOST_REPEATED, len(widths))))
    parts = [list(repeated)]
    for column in range(len(repeated), len(widths)):
        if parts[-1] != repeated and sum(widths[each] for each in (*parts[-1], column)) > _LINE_LETTERS:
            parts.append(list(repeated))
        parts[-1].append(column)
    return parts


def _render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"tally": tally, "count_in_words": count_in_words, "scorecard": scorecard}
    environment.globals |= {"counted": counted, "headings": _HEADINGS, "column_parts": column_parts}
    environment.globals["lead_and_rest"] = lead_and_rest
    environment.globals |= {"unbroken_letters": _UNBROKEN_LETTERS, "most_embedded": _MOST_EMBEDDED_LETTERS}
    return environment.get_template(template).render(**values)
