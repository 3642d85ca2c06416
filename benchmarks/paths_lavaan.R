# lavaan's side of the path-model comparisons. Usage: Rscript paths_lavaan.R fit|time FOLDER
# FOLDER holds CASE.model, CASE.n and CASE.GROUP.tsv, written by paths_lavaan.py.
suppressMessages(library(lavaan))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[2])

read_case <- function(case) {
  n <- scan(paste0(case, ".n"), quiet = TRUE)
  read_group <- function(group) as.matrix(read.delim(paste0(case, ".", group, ".tsv"), row.names = 1))
  list(model = readLines(paste0(case, ".model")), n = n, covariances = lapply(seq_along(n), read_group))
}

fit_case <- function(data, equal, ...) {
  # group.equal leaves labelled paths alone, so they get one label for all groups.
  suppressWarnings(lavaan(
    if (equal) gsub("c[(]k0[^)]*[)]", "k0", data$model) else data$model,
    sample.cov = data$covariances, sample.nobs = data$n, likelihood = "wishart",
    fixed.x = FALSE, auto.var = TRUE, meanstructure = FALSE, group.equal = if (equal) "regressions" else "", ...
  ))
}

save_rows <- function(rows, case, model, file, digits = 6) {
  numeric <- sapply(rows, is.double)
  rows[numeric] <- lapply(rows[numeric], signif, digits)
  write.table(cbind(case, model, rows), file, sep = "\t", quote = FALSE, row.names = FALSE,
              append = file.exists(file), col.names = !file.exists(file))
}

save_fit <- function(fit, case, model) {
  measures <- c("chisq", "df", "rmsea", "cfi", "srmr", "aic", "bic")
  save_rows(as.data.frame(t(unclass(fitMeasures(fit, measures)))), case, model, "fits.tsv", 10)
  estimates <- parameterEstimates(fit, standardized = TRUE)
  save_rows(estimates[c("group", "lhs", "op", "rhs", "est", "se", "std.all")], case, model, "estimates.tsv")
  indices <- suppressWarnings(modindices(fit, op = "~"))
  if (nrow(indices)) save_rows(indices[c("group", "lhs", "rhs", "mi", "epc")], case, model, "modifications.tsv")
}

cases <- lapply(setNames(nm = sub("[.]model$", "", list.files(pattern = "[.]model$"))), read_case)
if (arguments[1] == "fit") {
  for (case in names(cases)) for (model in c("free", "equal")) {
    fit <- fit_case(cases[[case]], model == "equal")
    if (lavInspect(fit, "converged")) save_fit(fit, case, model)
  }
} else {
  # Everything that a resampling loop can do without is switched off.
  pair <- function(data) {
    fits <- lapply(c(TRUE, FALSE), fit_case, data = data, se = "none", baseline = FALSE, check.post = FALSE)
    chi2 <- sapply(fits, function(fit) fit@test[[1]]$stat)
    chi2[1] - chi2[2]
  }
  invisible(pair(cases[[1]]))
  seconds <- system.time(differences <- sapply(cases, pair))[["user.self"]]
  cat(seconds / length(cases), differences, "\n")
}
