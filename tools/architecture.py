"""Writes the order of the stages into the import contracts, and the graph of the rules into the manual."""

import re
from fnmatch import filter as matching
from pathlib import Path

from arcuate.study.schema import STAGES
from arcuate.workflow.sources import ROOT

# The phantom has no top-level key: `data` plans it.
_LAYERS = ("phantom", *STAGES)


def makers_by_rule(stage: str) -> dict[str, list[str]]:
    """Each rule of a stage, with what its inputs say that they are `made_by`."""
    file = ROOT / "rules" / f"{stage}.smk"
    blocks = re.split(r"^rule ", file.read_text(), flags=re.MULTILINE)[1:] if file.exists() else []
    return {
        block.partition(":")[0]: re.findall(r'"([^"]+)"', " ".join(re.findall(r"made_by\(([^)]*)\)", block)))
        for block in blocks
    }


def rule_graph() -> str:
    """The rules that compute, in Mermaid. Figures and the summary follow from all of them."""
    stages = {
        stage: {
            rule: makers for rule, makers in makers_by_rule(stage).items() if not rule.endswith("_figures")
        }
        for stage in _LAYERS
        if stage != "summary"
    }
    rules = {rule: makers for own in stages.values() for rule, makers in own.items()}
    lines = ["flowchart LR"]
    for stage, own in stages.items():
        if own:
            lines += [f"  subgraph {stage}", f"    {'; '.join(own)}", "  end"]
    for rule, makers in rules.items():
        sources = dict.fromkeys(name for pattern in makers for name in matching(rules, pattern))
        if sources:
            lines.append(f"  {' & '.join(sources)} --> {rule}")
    return "\n".join(lines)


def generated() -> dict[Path, str]:
    contracts, page = ROOT / ".importlinter", ROOT / "docs" / "architecture.md"
    layers = "".join(f"    {stage}\n" for stage in reversed(_LAYERS))
    return {
        contracts: re.sub(r"(?<=schema\.py\.\nlayers =\n)(    \w+\n)+", layers, contracts.read_text()),
        page: re.sub(r"(?s)(?<=```mermaid\n).*?(?=\n```)", rule_graph(), page.read_text(encoding="utf-8")),
    }


if __name__ == "__main__":
    for file, text in generated().items():
        file.write_text(text, encoding="utf-8")
