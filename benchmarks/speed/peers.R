# R's side of each job. It reads its data as JSON from stdin, and prints its seconds and answers as the last line.

timed <- function(work, repeats) {
  if (repeats > 1) work()
  seconds <- numeric(repeats)
  for (at in seq_len(repeats)) seconds[at] <- system.time(result <- work())[["elapsed"]]
  list(seconds = median(seconds), result = result)
}

fit_model <- function(model, data, clip = 0) {
  lives <- if (model$link == "logit") data$exposures + data$deaths / 2 else data$exposures
  weights <- genWeightMat(data$ages, data$years, clip = clip)
  fit(model, Dxt = data$deaths, Ext = lives, ages = data$ages, years = data$years, wxt = weights, verbose = FALSE)
}

# StMoMo has no constructor for Plat's model. These constraints take a quadratic out of the cohort index, and centre
# the period indices.
reduced_plat <- function() {
  constrain <- function(ax, bx, kt, b0x, gc, wxt, ages) {
    time <- seq_len(ncol(kt))
    born <- (1 - max(ages)):(ncol(kt) - min(ages))
    trend <- coef(lm(gc ~ born + I(born^2)))
    gc <- gc - trend[1] - trend[2] * born - trend[3] * born^2
    ax <- ax + trend[1] - trend[2] * ages + trend[3] * ages^2
    kt <- kt + rbind(trend[2] * time + trend[3] * time * (time - 2 * mean(ages)), 2 * trend[3] * time)
    levels <- rowMeans(kt, na.rm = TRUE)
    list(ax = ax + drop(bx %*% levels), bx = bx, kt = kt - levels, b0x = b0x, gc = gc)
  }
  StMoMo("log", TRUE, c("1", function(x, ages) mean(ages) - x), "1", constrain)
}

jobs <- list(
  versions = function(data) {
    found <- Filter(function(name) requireNamespace(name, quietly = TRUE), c(StMoMo = "StMoMo", tsDyn = "tsDyn"))
    packages <- lapply(found, function(name) format(packageVersion(name)))
    list(r = R.version.string, blas = extSoftVersion()[["BLAS"]], packages = packages)
  },
  lee_carter = function(data) {
    library(StMoMo)
    run <- timed(function() fit_model(lc(), data), 9)
    list(seconds = run$seconds, deviance = run$result$deviance)
  },
  eight_fits = function(data) {
    library(StMoMo)
    models <- list(lc = lc(), cbd = cbd(), apc = apc(), m6 = m6(), m7 = m7(), plat = reduced_plat(),
                   h1 = rh(cohortAgeFun = "1"), rh = rh(cohortAgeFun = "NP"))
    run <- timed(function() Map(function(model, name) fit_model(model, data, data$clips[[name]]), models, names(models)), 3)
    list(seconds = run$seconds, log_likelihoods = lapply(run$result, function(one) one$loglik))
  },
  bootstrap = function(data) {
    library(StMoMo)
    model <- fit_model(lc(), data)
    run <- timed(function() bootstrap(model, nBoot = data$refits, type = "semiparametric"), 1)
    list(seconds = run$seconds, spread = apply(sapply(run$result$bootParameters, function(one) one$kt), 1, sd))
  },
  rates = function(data) {
    library(StMoMo)
    model <- fit_model(lc(), data)
    run <- timed(function() simulate(model, nsim = data$paths, h = data$horizon), 3)
    last <- log(run$result$rates[, data$horizon, ])
    list(seconds = run$seconds, mean = rowMeans(last), spread = apply(last, 1, sd))
  },
  threshold_vecm = function(data) {
    library(tsDyn)
    work <- function() TVECM(data$indices, lag = 3, ngridBeta = 300, ngridTh = 300, trim = 0.05, plot = FALSE, trace = FALSE)
    run <- timed(work, 3)
    found <- run$result$model.specific
    list(seconds = run$seconds, sum_of_squares = sum(residuals(run$result)^2), beta = found$beta, threshold = found$Thresh)
  },
  hansen_seo = function(data) {
    library(tsDyn)
    work <- function() TVECM.HStest(data$indices, lag = 3, trim = 0.05, nboot = data$bootstraps, fixed.beta = data$beta)
    run <- timed(work, 3)
    list(seconds = run$seconds, statistic = run$result$stat, p_value = run$result$PvalBoot)
  }
)

set.seed(1)
data <- jsonlite::fromJSON(readLines(file("stdin"), warn = FALSE))
answer <- jobs[[commandArgs(trailingOnly = TRUE)]](data)
cat("\n", jsonlite::toJSON(answer, auto_unbox = TRUE, digits = NA), "\n", sep = "")
