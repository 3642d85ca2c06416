"""How far the rounding of McIntosh's Table 1 moves each number that is claimed from it.

Run `python -m benchmarks.paths_rounding`. Each correlation is moved by up to 0.005, and every model refitted.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from arcuate.core.arrays import generator
from arcuate.paths import Matrix, Result, fit
from arcuate.stages.summary.claims import Claim
from arcuate.tables.matrices import read_matrix

STUDIES = Path(__file__).parents[1] / "config/studies"
MODELS = yaml.safe_load((STUDIES / "mcintosh1994.yaml").read_text(encoding="utf-8"))["path_models"]
DRAWS = 40  # enough to tell 0.02 from 0.08


def obtained(claims: list[Claim], matrices: dict[str, pd.DataFrame]) -> list[float]:
    groups = {task: Matrix(values, 17) for task, values in matrices.items()}
    results: dict[str, Result] = {}
    for name, model in MODELS.items():
        nested = {
            test: {key: text if isinstance(text, str) else "\n".join(text) for key, text in change.items()}
            for test, change in model.get("nested", {}).items()
        }
        results[name] = fit(
            model["model"],
            groups,
            residuals=model.get("residuals", "free"),
            fix=[results[earlier] for earlier in model.get("fix", [])],
            pool=bool(model.get("pool")),
            nested=nested,
            missing="complete",
            resamples=0,
            starts=2,
            each_path=False,
            cross_check=False,
        )
    values = []
    for claim in claims:
        table = getattr(results[Path(claim.table).parent.name], Path(claim.table).stem)
        is_claimed = (table[list(claim.filters)] == pd.Series(claim.filters)).all(axis=1)
        values.append(table.loc[is_claimed, claim.column].item())
    return values


if __name__ == "__main__":
    rows = pd.read_csv(STUDIES / "mcintosh1994/claims.tsv", sep="\t", dtype=str, keep_default_na=False)
    rows = rows[rows["column"].isin(["chi2", "direct", "total"])]
    stated = [Claim(**row) for row in rows.to_dict("records")]
    printed = {
        task: read_matrix(STUDIES / f"mcintosh1994/{task}.tsv", gaps=True) for task in ("object", "spatial")
    }
    centre, moves, random = np.array(obtained(stated, printed)), [], generator(0, "rounding")
    for _ in range(DRAWS):
        errors = np.triu(random.uniform(-0.005, 0.005, (2, 14, 14)), 1)
        moved = {task: printed[task] + error + error.T for task, error in zip(printed, errors, strict=True)}
        moves.append(np.abs(obtained(stated, moved) - centre))
    rows = rows.assign(move=np.quantile(moves, 0.95, axis=0))
    rows["move"] /= np.where(rows["column"] == "chi2", centre, 1)
    print("The 95th percentile of each move; for chi-squares as a share.")
    print(rows.groupby(["table", "column"])["move"].agg(["median", "max"]).round(3))
