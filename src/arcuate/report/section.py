"""One part of a report. A stage fills it, and the page only lays it out."""

import base64
import gzip
import io
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from arcuate.core.jobs import safe_name
from arcuate.core.words import cell

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_ROWS = 500
_UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}

Source = Literal["runs", "tables", "model"]
"""What an answer rests on: the runs under `data`, tables that an analysis names itself, or a model's run."""


@dataclass(frozen=True)
class Analysis:
    """One question of a section, in the order in which a page shows its parts."""

    question: str
    findings: list[str]
    caveats: list[str]
    picture: dict[str, Any] | None
    details: list[dict[str, Any]]
    source: Source


@dataclass
class Section:
    """All text is plain: the page escapes it."""

    title: str
    quality_control: bool = False
    """Places the section after the results."""
    findings: list[str] = field(default_factory=list)
    """The answers. The first to each question stands for it in the index and the terminal."""
    warnings: list[str] = field(default_factory=list)
    """What a reader must know before trusting the findings. It stands beside them."""
    methods: str = ""
    """What ran, with its settings, in the past tense."""
    references: list[str] = field(default_factory=list)
    """Works beyond those of `stages/summary/references.py`, which the methods need only cite."""
    blocks: list[dict[str, Any]] = field(default_factory=list)
    questions: list[dict[str, Any]] = field(default_factory=list)
    """Each question, and where its findings, warnings and blocks start."""
    names_places: bool = False
    """Whether it gives anatomical names, whose atlas the methods must then state."""
    source: Source = "runs"
    """That of each question that names none."""
    samples: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By analysis, the subjects who were tested, and why others were not."""
    folder: str = ""
    """Where it lies in the study's results. The report fills this in."""

    def ask(self, question: str, picture: str = "", source: Source | None = None) -> None:
        """Start an analysis: the findings, warnings and blocks that follow belong to this question.

        The page shows its findings, its warnings and one figure, and folds the rest away. That figure is the
        one named `picture`, or else the first.
        """
        starts = [len(self.findings), len(self.warnings), len(self.blocks)] if self.questions else [0, 0, 0]
        self.questions.append(
            {"question": question, "picture": safe_name(picture), "starts": starts, "source": source}
        )

    def analyses(self) -> list[Analysis]:
        """A section that asks nothing is one analysis, with no question and no picture."""
        if not self.questions:
            return [Analysis("", self.findings, self.warnings, None, self.blocks, self.source)]
        ends = [asked["starts"] for asked in self.questions[1:]] + [[None] * 3]
        analyses = []
        for asked, end in zip(self.questions, ends, strict=True):
            findings, warnings, blocks = map(slice, asked["starts"], end)
            figures = [block for block in self.blocks[blocks] if block["kind"] == "figure"]
            named = [figure for figure in figures if figure["name"] == asked["picture"]]
            picture = next(iter(named + figures), None)
            details = [block for block in self.blocks[blocks] if block is not picture]
            answers, caveats = self.findings[findings], self.warnings[warnings]
            source = asked["source"] or self.source
            analyses.append(Analysis(asked["question"], answers, caveats, picture, details, source))
        return analyses

    def add_to_answer(self, text: str) -> None:
        """Extend the present question's first finding, which also stands at the head of the report."""
        first = self.questions[-1]["starts"][0] if self.questions else 0
        self.findings[first] += f" {text}"

    def warn(self, text: str) -> None:
        """Add a warning, unless the present question has it already."""
        if text not in self.analyses()[-1].caveats:
            self.warnings.append(text)

    def add_sample(
        self, analysis: str, subjects: list[str], reasons: dict[str, str], groups: dict[str, int]
    ) -> None:
        self.samples[analysis] = {"subjects": subjects, "reasons": reasons, "groups": groups}

    def add_text(self, text: str) -> None:
        self.blocks.append({"kind": "text", "text": text})

    def add_figure(
        self, figure: "Figure", name: str, caption: str, dpi: int = 110, data: "pd.DataFrame | None" = None
    ) -> None:
        """Embed a figure as SVG and PDF, with its `data` as a table: by default, the numbers that it draws.

        `dpi` applies to its images and to artists marked `rasterized`.
        """
        from arcuate.report.plotted import as_tsv, plotted_numbers

        block = {"kind": "figure", "name": safe_name(name), "caption": caption}
        numbers = as_tsv(plotted_numbers(figure) if data is None else data)
        block["tsv_gz"] = (
            base64.b64encode(gzip.compress(numbers, compresslevel=6, mtime=0)).decode()
            if numbers.strip()
            else ""
        )
        # While a figure has a layout engine, each saving draws it twice.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        for extension, metadata in _UNDATED.items():
            drawn = io.BytesIO()
            figure.savefig(drawn, format=extension, dpi=dpi, metadata=metadata)
            block[extension] = base64.b64encode(drawn.getvalue()).decode()
        self.blocks.append(block)

    def add_table(self, table: "pd.DataFrame", caption: str, folded: bool = False) -> None:
        """Show a table under its own column names. A folded one opens on a click."""
        numeric = set(table.select_dtypes("number"))
        self.blocks.append(
            {
                "kind": "table",
                "caption": caption,
                "folded": folded,
                "columns": [{"name": str(name), "numeric": name in numeric} for name in table],
                "rows": [
                    [cell(value) for value in row]
                    for row in table.head(_MOST_ROWS).astype(object).where(table.notna(), None).to_numpy()
                ],
                "left_out": max(0, len(table) - _MOST_ROWS),
            }
        )

    def add_viewer(self, html: str, caption: str, height_px: int = 320) -> None:
        """Embed a page of its own, such as a map to browse. It must need no network."""
        self.blocks.append({"kind": "viewer", "html": html, "caption": caption, "height_px": height_px})

    def save(self, file: Path) -> None:
        """Write the section, and each figure as SVG, PDF and TSV in `figures/` beside it."""
        file.write_text(json.dumps(asdict(self)), encoding="utf-8")
        folder = file.with_name("figures")
        for block in self.blocks:
            if block["kind"] == "figure":
                folder.mkdir(exist_ok=True)
                for extension in _UNDATED:
                    (folder / f"{block['name']}.{extension}").write_bytes(base64.b64decode(block[extension]))
                if numbers := base64.b64decode(block["tsv_gz"]):
                    (folder / f"{block['name']}.tsv").write_bytes(gzip.decompress(numbers))

    @classmethod
    def load(cls, file: Path) -> "Section":
        return cls(**json.loads(file.read_text(encoding="utf-8")))
