# Time one job in EFAtools or lavaan for peers.py and ladder.py, or in vegan for redundancy.py.
# For each line of input, repeat it for so many seconds. Print the median time and the answer as JSON.
# Without arguments, print the versions of the programs that load.

installed <- function() {
  programs <- Filter(function(p) requireNamespace(p, quietly = TRUE), c("EFAtools", "lavaan", "vegan"))
  c(list(R = format(getRversion())), lapply(setNames(nm = programs), function(p) format(packageVersion(p))))
}

by_factor <- function(answer, job) {
  lapply(answer, function(x) matrix(as.numeric(x), ncol = job$n_factors))
}

with_efatools <- function(data, job) {
  control <- EFAtools::rotate_control(normalize = FALSE, random_starts = job$n_starts)
  fit <- do.call(EFAtools::efa_fit, c(list(data, job$n_factors, rotate_control = control), job$options))
  by_factor(list(loadings = fit$rot_loadings, se = fit$SE$rot_loadings), job)
}

with_lavaan <- function(data, job) {
  control <- list(geomin.epsilon = 0.01, rstarts = job$n_starts)
  fit <- do.call(lavaan::efa, c(list(data, job$n_factors, rotation.args = control, output = "lavaan"), job$options))
  table <- lavaan::standardizedSolution(fit)
  table <- table[table$op == "=~", ]
  by_factor(list(loadings = table$est.std, se = table$se), job)
}

ladder <- function(data, job) {
  factors <- paste0('efa("all") * f', seq_len(job$n_factors), collapse = " + ")
  model <- paste(factors, "=~", paste(setdiff(names(data), "by"), collapse = " + "))
  held <- c("loadings", "intercepts", "residuals")
  fits <- lapply(list("", held[1], held[1:2], held), function(equal) {
    lavaan::sem(model, data, group = "by", group.equal = equal, estimator = "MLR")
  })
  do.call(lavaan::lavTestLRT, fits)
  measures <- sapply(fits, lavaan::fitMeasures, c("chisq", "cfi.robust", "rmsea.robust", "srmr"))
  list(chi_square = measures["chisq", ])
}

with_vegan <- function(data, job) {
  responses <- as.matrix(data[setdiff(names(data), job$x)])
  model <- vegan::rda(reformulate(job$x, "responses"), data)
  list(statistic = head(anova(model, by = job$by, permutations = job$n_permutations)$F, -1))
}

peak_megabytes <- function() {
  if (!file.exists("/proc/self/status")) return(NA)
  as.numeric(gsub("[^0-9]", "", grep("^VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
}

measure <- function(work, data, job, seconds) {
  times <- c()
  while (sum(times) < seconds) {
    set.seed(1)
    start <- Sys.time()
    answer <- suppressMessages(suppressWarnings(work(data, job)))
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  }
  c(list(seconds = median(times), megabytes = peak_megabytes()), answer)
}

say <- function(report) {
  cat("\n", jsonlite::toJSON(report, auto_unbox = TRUE, digits = 10, na = "null"), "\n", sep = "")
  flush(stdout())
}

serve <- function(job) {
  data <- read.csv(job$data)
  work <- list(EFAtools = with_efatools, lavaan = with_lavaan, ladder = ladder, vegan = with_vegan)[[job$program]]
  input <- file("stdin", "r")
  while (length(line <- readLines(input, 1))) say(measure(work, data, job, as.numeric(line)))
}

arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments)) serve(jsonlite::fromJSON(arguments[[1]])) else say(installed())
