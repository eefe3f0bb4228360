#' Test whether X is independent of Y given Z
#'
#' Asks whether `x` tells us anything about `y` once `z` is known, without assuming linearity or
#' normality. A small p-value is evidence that it does.
#'
#' Variables may be numbers, logicals, factors, text labels, dates or durations. An ordered factor
#' counts as its ranks. A labelled column from haven counts as its codes, as in [lm()]; write
#' `factor(a)` to treat the codes as categories.
#'
#' @section Rows that are not independent:
#' Give `cluster` for grouped rows or repeated measures, `time` for a series, and both for a panel.
#' The test then flips the signs of whole clusters, or of long time blocks. It needs at least
#' 6 clusters, and it is their number that gives power. Only the default method takes these.
#'
#' Crossed clusters are `cluster = ~ subject + item`, and should have 20 levels each way. Of nested
#' ones the outer counts. With `time` or lags, the first names the series.
#'
#' @section Fixed effects:
#' `absorb = ~ state + year` removes the effects of those factors from X and Y, as fixed effects do,
#' and Z stays flexible. That assumes that the effects add up, in the units given, with each other
#' and with Z's: in a difference in differences, parallel trends. Give the units as `cluster` too. A
#' row that is alone in its level is left out, and counted in the summary.
#'
#' A factor of over 60 levels in Z is absorbed too, unless Z has so few distinct rows that the test
#' is exact. Its effects then need only add up on some scale, as those on a chance or a count do,
#' and the slopes of a few columns may differ by level. With a censored time its levels are strata.
#'
#' @section Survival times:
#' `Surv(days, died) ~ drug | age` asks whether the true time depends on X given Z. Censoring must
#' be on the right. It may depend on X and Z, but given those it must be independent of that time.
#' Hazards need not be proportional. [partial_effect()] gives hazard ratios and survival curves.
#'
#' `Surv(start, stop, event)` allows late entry, and covariates that change. The null hypothesis is
#' then that, among those at risk at each time, the hazard does not depend on the present X given
#' the present Z. Give a person's several rows one `cluster`.
#'
#' In a formula, `cluster(id)` is `cluster = id`. `strata(a, b)`, or `strata(a) + strata(b)`, is
#' `absorb = ~ a:b`, which gives each combination a baseline hazard of its own. `frailty()`, `tt()`,
#' `pspline()` and `ridge()` are refused.
#'
#' Of competing events, test one and censor the others, as in `Surv(time, status == 2)`. The ratio
#' is then cause-specific, and one minus the survival curve is not the cumulative incidence.
#'
#' @section Lags and differences:
#' In a formula, `lag(x, k)` is `x` as it was `k` steps earlier in the same cluster, `lag(x, 1:2)`
#' is `lag(x, 1) + lag(x, 2)`, and `diff(x, k)` is `x` less `lag(x, k)`. By default `k` is 1. Rows
#' that have no such predecessor are left out and counted, whatever `na.action` is. So
#' `y ~ lag(x, 1:2) | lag(y, 1:2)` is a non-linear test of Granger causality.
#'
#' A step is the most common gap between times, counted in months or working days where the dates
#' are such. Numbers such as 20214, 202112 and 20211231 count as the quarters, months and days that
#' they spell. Without `time`, a step is one row of the cluster.
#'
#' Any other term that looks at a neighbouring row, such as `dplyr::lag(x)` or `cumsum(x)`, draws a
#' warning if it crosses clusters, or if the rows are not in order of time.
#'
#' @section Methods and their options:
#' Every method takes `n_resamples`. The smallest possible p-value is `1 / (1 + n_resamples)`.
#' Without it, the default method resamples until a p-value between 0.001 and 0.2 has a Monte Carlo
#' error under a tenth of itself.
#'
#' * `"adaptive"` learns which directions of Z matter, and resamples among neighbours in those.
#'   It takes `progress`: `TRUE`, `FALSE`, or `NULL` to show a bar for long runs only. It also takes
#'   `learner`, a model of your own to help its fits: a `function(z, y)` of a data frame and a
#'   numeric vector, which returns a `function(z_new)` that predicts. A list of two gives one for X
#'   and one for Y. It is fitted in five folds that keep clusters and time blocks whole, and
#'   its predictions are used only where they improve the fit. The data frame has Z's own names
#'   and types, with `factor(code)` as the factor `code`. A function with an argument `cluster` is
#'   given each row's cluster or time block as a number, or `NULL` if there are none.
#'   With `adjust = "linear"` it is the prespecified analysis of a protocol: Z's terms enter as
#'   written, and no others. The test is then the robust score test of X's terms as written, and
#'   the effects are those of regression.
#' * `"original"` is Algorithm 2 of Li et al. (2023). It takes `k`, the number of neighbours in
#'   the estimate of information.
#' * `"crt"` joins any sampler to any statistic. `sampler` is `"nearest"` or a `function(z)` that
#'   draws a new X for each row. `statistic` is `"knn_cmi"`, `"knn_mi"` (these two take `k`),
#'   `"classifier_cmi"` or a `function(x, y, z)` that returns one number, larger for stronger
#'   dependence.
#'
#' There is a warning if no effect of any size could have been found. There is one too if p
#' may be wrong: if the rows seem to be dependent or a table of counts; if X and Y share a trend, a
#' cycle, shocks in time or a pattern in Z that the default method cannot remove; if a lagged
#' outcome stands beside fixed effects in a short panel; if counts look like survey weights, or a
#' few rows hold most of the weight; or if there are very few events.
#'
#' Your functions get the rows in use. `z` is a vector, matrix or data frame, as you gave it; from a
#' formula, it is a data frame with a column for each term. `x` and `y` are vectors unless you gave
#' a matrix or several columns. Durations are in seconds. R's generator is seeded for each call and
#' restored after it.
#'
#' @param x,y The two variables: vectors, factors, matrices or data frames, with a row for each
#'   observation.
#' @param z The variables to condition on, in the same forms. With `NULL`, the test is of plain
#'   independence.
#' @param formula A formula `y ~ x | a + b`, or `y ~ x`. Terms follow R's rules for models, and `.`
#'   stands for all the other columns. On the left too, `+` joins variables; write `I(a + b)` to
#'   add them up.
#' @param data A data frame, matrix, list or environment with the formula's variables; a
#'   contingency table, whose counts are then the `weights`; or a [survey::svydesign()] or a
#'   `subset()` of one, which brings its weights, strata and first-stage units.
#' @param cluster,time,weights Each row's group, its time, and how often it was observed. A time is
#'   a number, a date, or text such as `"2021-03-15"` or `"2021Q1"`. They are looked for in `data`,
#'   as `subset` is, and a `.` leaves them out. Weights give the result of the data with its rows
#'   repeated; for a survey, use `survey_weights`.
#' @param survey_weights How many members of a population each row stands for, on any scale. The
#'   null hypothesis is then about that population. Give the primary sampling units as `cluster`.
#'   Rows with a weight of 0 are left out, and counted in the summary.
#' @param survey_strata The strata within which those units were drawn, and may be numbered. Each
#'   needs two units. They narrow the errors of effects; the test does without that gain.
#' @param event Marks Y as a censored time: 1 or `TRUE` where the event was seen, and 0 or `FALSE`
#'   where follow-up ended first. A [survival::Surv()] object as Y does the same.
#' @param entry With `event`, the time at which each row came under risk, on the scale of Y.
#'   `Surv(start, stop, event)` as Y does the same.
#' @param exposure What Y was counted over, such as person-years, and not its logarithm. The test
#'   is then of the rate.
#' @param trials The number of trials of which Y counts the successes.
#' @param absorb Factors whose fixed effects are removed: a formula such as `~ state + region:year`,
#'   the names of columns, or a vector or data frame of labels. Numbers count as labels. A `.`
#'   leaves them out.
#' @param subset An expression that picks the rows to use. A row for which it is `NA` is left out.
#' @param na.action What to do with missing values. By default they are an error that names the
#'   columns, whatever `options("na.action")` says. [na.omit] leaves their rows out, and the result
#'   says how many.
#' @param method The test to run: see below.
#' @param seed A non-negative whole number. It gives the result that Python gives for the same
#'   `rng`, and leaves R's generator alone. By default it is drawn from that generator, so that
#'   [set.seed()] makes the result reproducible.
#' @param ... Options of the method, by name.
#'
#' @return An object of class `c("nnscit", "htest")`, with [summary()][summary.nnscit],
#'   [plot()][plot.nnscit] and [tidy()][tidy.nnscit] methods. It is a plain list, safe to save, and
#'   `attr(, "nnscit.version")` is the version that made it:
#'   \item{statistic, p.value}{The observed statistic and its p-value.}
#'   \item{parameter}{The numbers of rows and of resamples.}
#'   \item{method, alternative, data.name}{Descriptions of the test.}
#'   \item{p.value.se}{The Monte Carlo standard error of the p-value. In the default method it is
#'     all that varies with the seed. In the others it also splits the rows, so p varies more.}
#'   \item{p.value.approx}{`p.value`, unless few resamples reached the statistic. Then it is an
#'     approximation that goes further down, for ranking. Only the default method has one.}
#'   \item{correlation}{The signed correlation of what Z leaves of X and Y, as the default method
#'     tests them. `NA` where no sign exists, as for several columns or unordered categories.}
#'   \item{null.distribution}{The statistic of each resample.}
#'   \item{nobs, n.dropped, n.lost, n.resamples}{The rows used, the rows left out for missing
#'     values and for lags, and the resamples.}
#'   \item{seed}{The `seed` that gives this result again.}
#'   \item{settings, findings, notes}{What the method chose, what it found, and remarks on the
#'     data.}
#'   \item{null.chart}{What `plot()` draws.}
#'   \item{inputs}{The rows used, as `x`, `y` and `z`, with the `method` and its options:
#'     `do.call(ci_test, c(result$inputs, seed = result$seed))` repeats the test.}
#'
#' @seealso [effect_size()] for the strength of the dependence, [diagnose()] for whether to trust
#'   the p-value, and [ci_test_many()] for many tests at once.
#'
#' @references S. Li, Z. Chen, H. Zhu, C. D. Wang and W. Wen (2023). Nearest-neighbor sampling
#'   based conditional independence testing. AAAI 2023, arXiv:2304.04183.
#'
#' @examples
#' set.seed(1)
#' ci_test(Ozone ~ Temp | Wind + Solar.R, data = airquality, na.action = na.omit)
#'
#' # Each chick was weighed many times. Admissions are counts.
#' ci_test(weight ~ Diet | Time, data = ChickWeight, cluster = Chick)
#' ci_test(Admit ~ Gender | Dept, data = UCBAdmissions)
#'
#' # Does the third diet speed growth after day 10? Chicks and days have fixed effects.
#' ci_test(log(weight) ~ I(Diet == 3 & Time > 10),
#'   data = ChickWeight, cluster = Chick, absorb = ~ Chick + Time
#' )
#'
#' # X and Y share the cause Z, and nothing else.
#' z <- rnorm(200)
#' x <- z + rnorm(200)
#' y <- z^2 + z + rnorm(200)
#' ci_test(x, y)$p.value
#' ci_test(x, y, z)$p.value
#'
#' # Where the law of X given Z is known, the test is exact for any statistic.
#' ci_test(x, y, z,
#'   method = "crt", n_resamples = 199,
#'   sampler = function(z) rnorm(length(z), mean = z),
#'   statistic = function(x, y, z) abs(cor(x - z, y))
#' )
#' @export
ci_test <- function(x, ...) {
  UseMethod("ci_test")
}

#' @rdname ci_test
#' @export
ci_test.default <- function(x, y, z = NULL, ..., method = "adaptive", na.action = na.fail,
                            seed = NULL, cluster = NULL, time = NULL, weights = NULL,
                            absorb = NULL, survey_weights = NULL, event = NULL,
                            exposure = NULL, trials = NULL, entry = NULL, survey_strata = NULL) {
  if (missing(y) || inherits(y, "formula") || (is.character(x) && length(x) == 1)) {
    abort("Give x and y, or a formula first and without quotes: ci_test(y ~ x | z, data = ...).")
  }
  refuse_misnamed(environment())
  refuse_several(substitute(cluster), "cluster", NULL, parent.frame())
  given <- list(x = x, y = y, z = z)
  options <- list(method = method, ...)
  shaped <- names(options) != "learner"
  options[shaped] <- lapply(options[shaped], with_shapes, vapply(given, shape_of, ""))
  absorb <- absorb_argument(substitute(absorb), absorb, parent.frame())
  if (inherits(cluster, "formula")) {
    cluster <- read_clusters(cluster, NULL)
  }
  design <- Filter(Negate(is.null), Map(as_frame, mget(design_roles), design_roles))
  fit_arguments("ci_test", given, substitute(list(x, y, z)), options, na.action, seed, design)
}

#' @rdname ci_test
#' @export
ci_test.formula <- function(formula, data = NULL, subset = NULL, na.action = na.fail, ...,
                            method = "adaptive", seed = NULL, cluster = NULL, time = NULL,
                            weights = NULL, absorb = NULL, survey_weights = NULL, event = NULL,
                            exposure = NULL, trials = NULL, entry = NULL, survey_strata = NULL) {
  read <- with_design(data, typed_roles(environment()), environment(formula), all.vars(formula))
  frames <- formula_frames(formula, read$data, substitute(subset), read$design)
  fit_rows("ci_test", frames, list(method = method, ...), na.action, seed)
}
