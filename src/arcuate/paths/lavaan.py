"""A script with which anyone can refit a model in lavaan, from the saved covariance matrices."""

import json
from collections.abc import Mapping, Sequence

from arcuate.paths.fitting import Fit
from arcuate.paths.model import FIXED

_HEAD = """\
# Refits this path model in lavaan. Run it in this folder: Rscript refit.R
# Every path, variance and covariance is written out, and all others are 0. Terms that share a label are tied.
library(lavaan)

{names}
files <- c({files})
n <- c({n})
covariances <- lapply(files, function(file) {{
  values <- as.matrix(read.delim(file, quote = "", comment.char = "")[, -1])
  dimnames(values) <- rep(list(paste0("v", seq_len(ncol(values)))), 2)
  values
}})
# lavaan takes whole numbers, and the effective n of time series is none. Chi-square is proportional to n - 1.
scale <- {scale}

refit <- function(name, model) {{
  fit <- lavaan(model, sample.cov = covariances, sample.nobs = round(scale * (n - 1)) + 1,
                likelihood = "wishart", fixed.x = FALSE, se = "none")
  chisq <- fitMeasures(fit, "chisq") / scale
  cat(sprintf("%s: chi-square %.4f, df %d\\n", name, chisq, fitMeasures(fit, "df")))
  print(coef(fit))
}}
"""


def refit_script(fits: Mapping[str, Fit], files: Sequence[str], n: Sequence[float]) -> str:
    """Regions are called v1, v2 and so on, as lavaan cannot read every name."""
    model = next(iter(fits.values())).model
    head = _HEAD.format(
        names="\n".join(
            f"# v{place}: {json.dumps(name, ensure_ascii=False)}"
            for place, name in enumerate(model.regions, 1)
        ),
        files=", ".join(map(json.dumps, files)),
        n=", ".join(f"{size:.10g}" for size in n),
        scale=1 if all(float(size).is_integer() for size in n) else max(int(1e6 / max(n)), 1),
    )
    return head + "".join(f'\nrefit("{name}", "\n{_text(fit)}\n")\n' for name, fit in fits.items())


def _text(fit: Fit) -> str:
    model, lines = fit.model, []
    for place, term in enumerate(model.terms):
        left = f"  v{model.row[place] + 1} {'~' if term.is_path else '~~'} "
        source = f"v{model.column[place] + 1}"
        numbers, values = model.index[:, place], fit.values[:, place]
        fixed = [
            f"{value:.12g}" if number == FIXED else "NA"
            for number, value in zip(numbers, values, strict=True)
        ]
        labels = [
            f"fixed{place}_{group}" if number == FIXED else f"p{number}"
            for group, number in enumerate(numbers)
        ]
        modifiers = [labels, fixed] if (numbers == FIXED).any() else [labels]
        lines.append(left + " + ".join(f"c({', '.join(each)})*{source}" for each in modifiers))
    return "\n".join(lines)
