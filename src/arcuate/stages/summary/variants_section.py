"""The section on variants: how far the main findings depend on choices. It never prefers a variant."""

from collections.abc import Mapping
from textwrap import fill

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted, listed
from arcuate.planning.effects import MAIN
from arcuate.report.intervals import draw_intervals
from arcuate.report.section import Section
from arcuate.report.style import BLUE, PANELS_PER_ROW, panel_grid
from arcuate.stages.summary.effects import KEYS

_MOST_PANELS, _MOST_OF_NULL = 12, 3


def variants_section(table: pd.DataFrame, changes: Mapping[str, str], units: Mapping[str, str]) -> Section:
    """`changes` says what each variant changes, and `units` those of each analysis's estimates."""
    table = table.fillna(dict.fromkeys(KEYS, ""))
    main = table[table["variant"] == MAIN].dropna(subset="estimate")
    described = "; ".join(f"{name} ({text})" for name, text in changes.items())
    methods = f"The analysis was repeated under {counted(len(changes), 'variant')}: {described}."
    section = Section("Variants", methods=methods)
    section.ask("Do the findings hold under other reasonable choices?")
    section.findings.append(_finding(table, main[main["passes"]], list(changes)))
    if len(shown := _strongest(main)):
        _add_picture(section, table, shown, units)
    section.add_table(
        pd.DataFrame(changes.items(), columns=["Variant", "Changes"]), "What each variant changes."
    )
    section.add_table(_counts(table), "How many tests pass under each. variants.tsv has every estimate.")
    return section


def _finding(table: pd.DataFrame, findings: pd.DataFrame, variants: list[str]) -> str:
    others = table[table["variant"] != MAIN]
    under = {1: f"the variant {variants[0]}", 2: "both variants"}.get(
        len(variants), f"all {len(variants)} variants"
    )
    if findings.empty:
        passing = list(others.loc[others["passes"], "variant"].unique())
        if not passing:
            return f"The main analysis has no finding, and the same holds under {under}."
        return (
            f"The main analysis has no finding. Something passes under {listed(passing)}, but "
            "each variant is "
            "another chance of a false finding, so that confirms nothing."
        )
    same = others.merge(findings[[*KEYS, "estimate"]], on=KEYS, suffixes=("", "_main"))
    same["keeps_sign"] = np.sign(same["estimate"]) == np.sign(same["estimate_main"])
    held = same.assign(holds=same["passes"] & same["keeps_sign"]).groupby(KEYS)[["keeps_sign", "holds"]].all()
    ratios = (same["estimate"] / same["estimate_main"]).dropna()
    sizes = f" Their sizes range from {cell(ratios.min())} to {cell(ratios.max())} times the main ones."
    return (
        f"Of {counted(len(findings), 'finding')} in the whole sample, {held['keeps_sign'].sum():,} "
        "keep their sign "
        f"under {under}, and {held['holds'].sum():,} also still pass.{sizes * bool(len(ratios))} "
        "The main analysis stays the result."
    )


def _strongest(main: pd.DataFrame) -> pd.DataFrame:
    """The main analysis's findings, taken from each analysis in turn. If it has none, its strongest tests."""
    ranked = main.sort_values("t", key=lambda t: -t.abs(), kind="stable")
    chosen = ranked[ranked["passes"]] if ranked["passes"].any() else ranked.head(_MOST_OF_NULL)
    turns = chosen.groupby("analysis").cumcount().sort_values(kind="stable")
    return chosen[chosen.index.isin(turns.index[:_MOST_PANELS])]


def _add_picture(
    section: Section, table: pd.DataFrame, shown: pd.DataFrame, units: Mapping[str, str]
) -> None:
    figure, panels = panel_grid(len(shown), height=1.3 + 0.2 * table["variant"].nunique())
    drawn = []
    for axes, (_, test) in zip(panels, shown.iterrows(), strict=True):
        drawn.append(rows := table[(table[KEYS] == test[KEYS]).all(axis=1)])
        colours = ["black" if name == MAIN else BLUE for name in rows["variant"]]
        draw_intervals(axes, rows.set_index("variant"), units[test["analysis"]], colours)
        axes.tick_params(labelleft=len(drawn) % PANELS_PER_ROW == 1)
        axes.set_title(
            f"{fill(test['name'].replace('_', ' '), 34, max_lines=3)}\n({test['analysis']})", fontsize=8
        )
    which = "findings" if shown["passes"].any() else "tests, none of which passes"
    caption = (
        f"The main analysis's strongest {which}: its estimate (black) and each variant's, with "
        "95% intervals. "
        "A filled point passes that variant's own correction."
    )
    section.add_figure(figure, "variants", caption, data=pd.concat(drawn))


def _counts(table: pd.DataFrame) -> pd.DataFrame:
    counts = table.assign(fdr=(table["p_fdr"] < 0.05).where(table["p_fdr"].notna()).astype(float))
    counts = counts.groupby(["analysis", "variant"], sort=False).agg(
        n=("n", "max"),
        Tests=("estimate", "count"),
        Pass=("passes", "sum"),
        fdr=("fdr", lambda passed: passed.sum(min_count=1)),
    )
    counts = (
        counts.loc[counts.index.unique("analysis")].astype("Int64").dropna(axis=1, how="all").reset_index()
    )
    return counts.rename(columns={"analysis": "Analysis", "variant": "Variant", "fdr": "At an FDR of 5%"})
